/* A short list of inodes, with a way back. */
#include "meta/deferred.h"

static unsigned place_of(const struct deferred *deferred, uint64_t id)
{
    unsigned place = 0;
    while (place < deferred->count && deferred->of[place].id != id)
        place++;
    return place;
}

static void overwrite(struct deferred *deferred, unsigned place, struct inode inode)
{
    if (!(deferred->saved >> place & 1))
        deferred->marked[place] = deferred->of[place];
    deferred->saved |= (uint64_t)1 << place;
    deferred->of[place] = inode;
}

const struct inode *deferred_find(const struct deferred *deferred, uint64_t id)
{
    unsigned place = place_of(deferred, id);
    return place < deferred->count ? &deferred->of[place] : NULL;
}

bool deferred_put(struct deferred *deferred, const struct inode *inode)
{
    unsigned place = place_of(deferred, inode->id);
    if (place == deferred->count && place >= deferred->limit)
        return false;
    overwrite(deferred, place, *inode);
    deferred->count += place == deferred->count;
    return true;
}

void deferred_remove(struct deferred *deferred, uint64_t id)
{
    unsigned place = place_of(deferred, id);
    if (place < deferred->count)
        overwrite(deferred, place, deferred->of[--deferred->count]);
}

void deferred_mark(struct deferred *deferred)
{
    deferred->marked_count = deferred->count;
    deferred->saved = 0;
}

void deferred_take_back(struct deferred *deferred)
{
    deferred->count = deferred->marked_count;
    for (unsigned place = 0; place < deferred->count; place++)
        if (deferred->saved >> place & 1)
            deferred->of[place] = deferred->marked[place];
}
