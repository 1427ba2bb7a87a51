/* Raises the ceiling of inode numbers ahead of their use. */
#include "fs/files/inode_numbers.h"

#include "meta/inode.h"
#include <errno.h>

#define HEADROOM ((uint64_t)1 << 17)
#define MOST_LOST ((uint64_t)1 << 24) /* more than can be made while a mirror trails */

static int raise_ceiling(struct inode_numbers *numbers, struct meta *meta)
{
    uint64_t floor = 0;
    int error = numbers->ceiling ? 0 : meta_setting_get(meta, META_INODE_CEILING, &floor);
    if (!error)
        error = inode_skip_ids(meta, floor, &numbers->last);
    if (!error)
        error = meta_setting_put(meta, META_INODE_CEILING, numbers->last + HEADROOM);
    if (error)
        return error;
    numbers->ceiling = numbers->last + HEADROOM;
    numbers->raised_at = meta_changes(meta);
    return 0;
}

int inode_numbers_take(struct inode_numbers *numbers, struct meta *meta, uint64_t durable_changes)
{
    if (durable_changes >= numbers->raised_at) {
        numbers->durable = numbers->ceiling;
        int error =
            numbers->last + HEADROOM / 2 > numbers->ceiling ? raise_ceiling(numbers, meta) : 0;
        if (error)
            return error;
    }
    if (numbers->last >= ID_MAX_INODE)
        return -ENOSPC;
    if (numbers->last >= numbers->durable)
        return 1;
    numbers->last++;
    return 0;
}

int inode_numbers_close(const struct inode_numbers *numbers, struct meta *meta)
{
    return numbers->ceiling ? meta_setting_put(meta, META_INODE_CEILING, 0) : 0;
}

int inode_numbers_skip_lost(struct meta *meta)
{
    uint64_t ceiling, last = 0;
    int error = meta_setting_get(meta, META_INODE_CEILING, &ceiling);
    if (!error)
        error = inode_skip_ids(meta, ceiling, &last);
    return error ? error : inode_skip_ids(meta, last + MOST_LOST, &last);
}
