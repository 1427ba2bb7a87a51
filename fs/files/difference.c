/* Stage 0 finds the next inode that differs; 1 and 2 look for its names of each side on the other.
 */
#include "fs/files/difference.h"

#include <errno.h>
#include <string.h>

#define NAMES_AT_ONCE 128

int difference_get(struct meta *meta, uint64_t snapshot, uint64_t number, struct inode *inode)
{
    int error = inode_get(meta, id_in(snapshot, number), inode);
    if (error == -ENOENT)
        *inode = (struct inode){0};
    return error == -ENOENT ? 0 : error;
}

static int next_inode(struct meta *meta, const struct snapshot sides[2], struct diff_place *place,
                      struct difference *found)
{
    unsigned earlier = !sides[0].id || (sides[1].id && sides[1].id < sides[0].id);
    int result = snapshot_next_changed(meta, &sides[earlier], sides[!earlier].id, place->inode,
                                       &found->inode);
    if (result <= 0)
        return result;
    *place = (struct diff_place){.inode = found->inode};
    for (unsigned side = 0; result != SNAPSHOT_SAME && side < 2; side++) {
        struct inode *inode = &found->sides[side];
        int error = difference_get(meta, sides[side].id, found->inode, inode);
        if (error)
            return error;
        found->kind = inode->links ? DIFFERS_INODE : found->kind;
        place->stage |= inode->links && S_ISDIR(inode->mode);
    }
    return 1;
}

struct search {
    struct meta *meta;
    uint64_t other; /* the directory on the other side */
    struct diff_place *place;
    struct difference *found;
    unsigned left;
};

static int look_across(void *context, const char *name, uint64_t id, uint64_t cookie)
{
    struct search *search = context;
    uint64_t there;
    int error = entry_find(search->meta, search->other, name, &there);
    if (error && error != -ENOENT)
        return error;
    search->place->cookie = cookie;
    if (!error && id_inode(there) == id_inode(id))
        return !--search->left;
    search->found->kind = DIFFERS_NAME;
    search->found->inode = id_inode(id);
    memcpy(search->found->name, name, strlen(name) + 1);
    return 1;
}

int difference_next(struct meta *meta, const struct snapshot sides[2], struct diff_place *place,
                    struct difference *found)
{
    *found = (struct difference){.side = place->stage > 1, .parent = place->inode};
    if (!place->stage)
        return next_inode(meta, sides, place, found);
    struct search search = {meta, id_in(sides[!found->side].id, place->inode), place, found,
                            NAMES_AT_ONCE};
    int result = entry_list(meta, id_in(sides[found->side].id, place->inode), place->cookie,
                            look_across, &search);
    if (!result)
        *place = (struct diff_place){place->inode, .stage = found->side ? 0 : 2};
    return result < 0 ? result : 1;
}
