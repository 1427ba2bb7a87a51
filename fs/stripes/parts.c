/* Lists the small extents of a range of a file, and reads them in the order in which they lie. */
#include <stdlib.h>
#include <string.h>

#include "fs/stripes/slices.h"

#define EXTENTS_AT_ONCE 64
#define LONGEST_PART MIB
#define PARTS_OF_A_FRAME 64     /* how far back an earlier extent of it is looked for */
#define READ_THROUGH (64 * KIB) /* a gap costs less than another call */
#define MOST_LOAD (32 * MIB)
#define MOST_PIECES 512 /* in one load, so that other reads get their turn */
#define PIECES_OF_A_PART ((LONGEST_PART + READ_THROUGH) / SHARD_BLOCK + 2)

/* One that was partly overwritten has several extents. */
static bool is_listed(const struct part_list *list, const struct extent *extent)
{
    for (size_t i = list->count; extent->frame.skip && i > less(list->count, PARTS_OF_A_FRAME); i--)
        if (list->of[i - 1].stripe == extent->stripe &&
            list->of[i - 1].position == extent->position)
            return true;
    return false;
}

static bool add_part(struct part_list *list, uint64_t stripe, uint64_t position, uint64_t length)
{
    if (!length || length > list->limit - list->offset || list->count == list->room)
        return false;
    list->of[list->count++] = (struct part){stripe, (uint32_t)position, (uint32_t)length,
                                            .target = (uint32_t)list->offset};
    list->offset += length;
    return true;
}

static bool add_parts(struct part_list *list, struct extent extent)
{
    extent_clip(&extent, list->next, list->end);
    list->next = extent.start;
    if (extent.frame.stored) {
        if (!is_listed(list, &extent) &&
            !add_part(list, extent.stripe, extent.position, extent.frame.stored))
            return false;
        list->next = extent_end(&extent);
    }
    while (list->next < extent_end(&extent)) {
        uint64_t length = least(least(extent_end(&extent) - list->next, LONGEST_PART),
                                list->limit - list->offset);
        if (!add_part(list, extent.stripe, extent.position + (list->next - extent.start), length))
            return false;
        list->next += length;
    }
    return true;
}

int stripes_list_parts(struct stripes *stripes, struct part_list *list)
{
    struct extent extents[EXTENTS_AT_ONCE];
    for (int count = EXTENTS_AT_ONCE; count == EXTENTS_AT_ONCE;) {
        JOURNAL_QUERY(
            count, stripes->journal,
            extent_list(meta, list->inode, list->next, list->end, extents, EXTENTS_AT_ONCE));
        if (count < 0)
            return count;
        for (int i = 0; i < count; i++)
            if (!add_parts(list, extents[i]))
                return 0;
    }
    list->next = list->end;
    return 0;
}

static int compare_parts(const void *a, const void *b)
{
    const struct part *x = a, *y = b;
    if (x->stripe != y->stripe)
        return x->stripe < y->stripe ? -1 : 1;
    return (x->position > y->position) - (x->position < y->position);
}

const struct part *parts_find(const struct part *parts, size_t count, uint64_t stripe,
                              uint64_t position)
{
    struct part key = {stripe, .position = (uint32_t)position};
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (compare_parts(&parts[middle], &key) <= 0)
            low = middle + 1;
        else
            count = middle;
    }
    const struct part *part = low ? &parts[low - 1] : NULL;
    return part && part->loaded && part->stripe == stripe &&
                   position - part->position < part->length
               ? part
               : NULL;
}

/* One gathering, of blocks that ascend in a stripe. */
struct load {
    struct stripe stripe;
    const struct coder *coder;
    uint64_t most;
    uint64_t size, end; /* so far; and where the last block ends */
    size_t count;
    struct piece pieces[MOST_PIECES + PIECES_OF_A_PART];
};

/* Moves on past a part. Returns where the blocks begin that this adds. */
static uint64_t pass(struct load *load, const struct part *part)
{
    uint64_t from = round_down(part->position, SHARD_BLOCK);
    if (load->size && from <= load->end + READ_THROUGH)
        from = load->end;
    load->end = most(from, round_up((uint64_t)part->position + part->length, SHARD_BLOCK));
    load->size += load->end - from;
    return from;
}

static void add_pieces(struct load *load, uint64_t from)
{
    uint32_t cell = stripe_cell(&load->stripe);
    for (; from < load->end; from = round_up(from + 1, cell)) {
        struct piece piece = stripe_locate(&load->stripe, load->coder, from, load->end);
        struct piece *last = load->count ? &load->pieces[load->count - 1] : NULL;
        if (last && last->index == piece.index && last->to == piece.from && piece.from % cell)
            last->to = piece.to;
        else
            load->pieces[load->count++] = piece;
    }
}

/* Returns how many of the parts it has dealt with: one at least. */
static size_t load_some(struct stripes *stripes, struct load *load, struct part *parts,
                        size_t count, uint8_t *bytes)
{
    uint64_t capacity = load->coder ? coder_capacity(load->coder, load->stripe.subchunk) : 0;
    size_t taken = 0;
    load->size = load->count = 0;
    for (; taken < count && load->size < load->most && load->count < MOST_PIECES; taken++) {
        const struct part *part = &parts[taken];
        if (part->stripe != load->stripe.id || (uint64_t)part->position + part->length > capacity)
            break;
        add_pieces(load, pass(load, part));
    }
    struct pick pick = {load->pieces, load->count, stripe_cell(&load->stripe),
                        .lane = LANE_READING};
    struct buffer *buffer = NULL;
    if (!taken || gather_pick(stripes, &load->stripe, &pick, &buffer, &(struct tally){0}))
        return most(taken, 1);
    load->size = 0;
    for (struct part *part = parts; part < parts + taken; part++) {
        pass(load, part);
        memcpy(bytes + part->target, buffer->bytes + load->size - (load->end - part->position),
               part->length);
        part->loaded = true;
    }
    buffer_release(buffer);
    return taken;
}

void stripes_load_parts(struct stripes *stripes, struct part *parts, size_t count, uint8_t *bytes)
{
    struct load load = {.most =
                            budget_take(&stripes->budget, BUDGET_WINDOWS, MOST_LOAD, LONGEST_PART)};
    qsort(parts, count, sizeof *parts, compare_parts);
    for (size_t done = 0; done < count;) {
        if (!done || parts[done].stripe != parts[done - 1].stripe) {
            int error;
            JOURNAL_QUERY(error, stripes->journal,
                          stripe_get(meta, parts[done].stripe, &load.stripe));
            load.coder = error ? NULL : stripe_coder(stripes, &load.stripe);
        }
        done += load_some(stripes, &load, parts + done, count - done, bytes);
    }
    budget_give(&stripes->budget, BUDGET_WINDOWS, load.most);
}
