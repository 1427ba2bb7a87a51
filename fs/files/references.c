/* A hash table with linear probing, 12 bytes a slot: the kernel may cache millions of inodes. */
#include "fs/files/references.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MIN_BITS 8
#define PINNED 0x7ffffffU /* a count that got this far is no longer exact, and never falls */

struct __attribute__((packed)) slot {
    uint64_t inode; /* 0 in a free slot */
    uint32_t count : 27;
    uint32_t generation : 4;
    uint32_t unlinked : 1;
};

struct references {
    struct slot *slots;
    unsigned bits;
    size_t used;
};

static size_t capacity(const struct references *references)
{
    return (size_t)1 << references->bits;
}

static size_t home(const struct references *references, uint64_t inode)
{
    return (size_t)((inode * 0x9e3779b97f4a7c15U) >> (64 - references->bits));
}

/* The inode's slot, or the free one that it would get. */
static struct slot *find(const struct references *references, uint64_t inode)
{
    size_t at = home(references, inode);
    while (references->slots[at].inode && references->slots[at].inode != inode)
        at = (at + 1) & (capacity(references) - 1);
    return &references->slots[at];
}

static int resize(struct references *references, unsigned bits)
{
    struct references resized = {.bits = bits, .used = references->used};
    resized.slots = calloc(capacity(&resized), sizeof *resized.slots);
    if (!resized.slots)
        return -ENOMEM;
    for (size_t i = 0; references->slots && i < capacity(references); i++)
        if (references->slots[i].inode)
            *find(&resized, references->slots[i].inode) = references->slots[i];
    free(references->slots);
    *references = resized;
    return 0;
}

/* Moves back each later slot of the run whose search would now stop at the hole. */
static void vacate(struct references *references, size_t hole)
{
    size_t mask = capacity(references) - 1;
    struct slot *slots = references->slots;
    for (size_t at = (hole + 1) & mask; slots[at].inode; at = (at + 1) & mask) {
        if (((at - home(references, slots[at].inode)) & mask) >= ((at - hole) & mask)) {
            slots[hole] = slots[at];
            hole = at;
        }
    }
    slots[hole] = (struct slot){0};
    references->used--;
}

struct references *references_new(void)
{
    struct references *references = calloc(1, sizeof *references);
    if (references && resize(references, MIN_BITS) < 0) {
        free(references);
        return NULL;
    }
    return references;
}

void references_free(struct references *references)
{
    if (references)
        free(references->slots);
    free(references);
}

void references_clear(struct references *references)
{
    memset(references->slots, 0, capacity(references) * sizeof *references->slots);
    references->used = 0;
}

int references_reserve(struct references *references)
{
    if (references->used < capacity(references) / 4 * 3)
        return 0;
    return resize(references, references->bits + 1);
}

void references_take(struct references *references, uint64_t inode)
{
    struct slot *slot = find(references, inode);
    if (!slot->inode) {
        slot->inode = inode;
        references->used++;
    }
    if (slot->count < PINNED)
        slot->count++;
}

bool references_drop(struct references *references, uint64_t inode, uint64_t count)
{
    struct slot *slot = find(references, inode);
    if (!slot->inode || slot->count == PINNED)
        return false;
    if (count < slot->count) {
        slot->count = (slot->count - (uint32_t)count) & PINNED;
        return false;
    }
    bool unlinked = slot->unlinked;
    vacate(references, (size_t)(slot - references->slots));
    /* If this fails, the table merely stays large. */
    if (references->bits > MIN_BITS && references->used < capacity(references) / 8)
        resize(references, references->bits - 1);
    return unlinked;
}

bool references_held(const struct references *references, uint64_t inode)
{
    return find(references, inode)->inode != 0;
}

void references_mark_unlinked(struct references *references, uint64_t inode)
{
    struct slot *slot = find(references, inode);
    if (slot->inode)
        slot->unlinked = 1;
}

unsigned references_generation(const struct references *references, uint64_t inode)
{
    return find(references, inode)->generation;
}

void references_renew(struct references *references, uint64_t inode)
{
    struct slot *slot = find(references, inode);
    if (slot->inode)
        slot->generation++;
}
