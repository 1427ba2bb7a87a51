/* Changing a file's contents. Long changes go in steps, each an access of its own. */
#include <fcntl.h>

#include "fs/files/access.h"
#include "fs/files/content.h"
#include "fs/files/files.h"

int content_inode(struct meta *meta, uint64_t id, struct inode *inode)
{
    int error = inode_get(meta, id, inode);
    if (error || S_ISREG(inode->mode))
        return error;
    return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
}

/* For a change that may not need room of its own. */
static int inode_to_cut(struct files *files, struct meta *meta, uint64_t id, struct inode *inode)
{
    int error = content_inode(meta, id, inode);
    return error ? error : access_check_past(files, meta, id);
}

static bool too_far(uint64_t offset, uint64_t length)
{
    return offset > FILES_SIZE_MAX || length > FILES_SIZE_MAX - offset;
}

/* The extents that one step will overwrite or punch out. */
struct covered {
    struct extent extents[JOURNAL_MAX_STEP];
    int count;
};

/* Lowers *to where there are too many for one step. */
static int find_covered(struct files *files, struct meta *meta, const struct inode *inode,
                        uint64_t from, uint64_t *to, struct covered *covered)
{
    int step = journal_step(files->journal);
    covered->count =
        extent_list(meta, inode->id, from, least(*to, inode->size), covered->extents, step);
    if (covered->count == step)
        *to = least(*to, extent_end(&covered->extents[step - 1]));
    return covered->count < 0 ? covered->count : 0;
}

static int cut(struct meta *meta, struct inode *inode, const struct extent *extent, uint64_t from,
               uint64_t to)
{
    struct extent part = *extent;
    extent_clip(&part, from, to);
    inode->allocated = less(inode->allocated, part.length);
    return extent_cut(meta, extent, from, to);
}

static int cut_covered(struct meta *meta, struct inode *inode, const struct covered *covered,
                       uint64_t from, uint64_t to)
{
    int error = 0;
    for (int i = 0; !error && i < covered->count && covered->extents[i].start < to; i++)
        error = cut(meta, inode, &covered->extents[i], from, to);
    return error;
}

static int store_modified(struct meta *meta, struct inode *inode, uint64_t least_size)
{
    inode->size = most(inode->size, least_size);
    inode_mark_modified(inode);
    return inode_put(meta, inode);
}

static int write_some(struct files *files, struct write *write, bool keep_times)
{
    struct meta *meta;
    struct inode inode;
    struct covered covered;
    uint64_t end = write->start + write->length;
    journal_note_use(files->journal, true);
    int error = stripes_begin_write(files->stripes, &meta);
    if (error)
        return error;
    if (meta_era(meta)->rollback_to) {
        stripes_end(files->stripes, 0);
        error = access_await_rollback(files);
        return error ? error : JOURNAL_AGAIN;
    }
    journal_attempt(files->journal);
    error = content_inode(meta, write->inode, &inode);
    if (!error)
        error = find_covered(files, meta, &inode, write->start, &end, &covered);
    /* In any case, for that is what tells a commit that something has changed. */
    if (!error)
        error = keep_times ? inode_put(meta, &inode) : store_modified(meta, &inode, 0);
    int concluded = journal_conclude(files->journal, error);
    if (error || concluded)
        return stripes_end(files->stripes, concluded);
    struct write taken = {write->inode, write->start,    end - write->start,
                          write->bytes, covered.extents, covered.count};
    error = stripes_append(files->stripes, &taken);
    write->length = taken.length;
    return error;
}

static ssize_t write_all(struct files *files, struct write whole, bool keep_times)
{
    if (files_is_past(whole.inode))
        return -EROFS;
    if (too_far(whole.start, whole.length))
        return -EFBIG;
    size_t done = 0;
    while (done < whole.length) {
        struct write rest = {whole.inode, whole.start + done, whole.length - done,
                             .bytes = whole.bytes + done};
        int error = write_some(files, &rest, keep_times);
        if (error == JOURNAL_AGAIN)
            continue;
        if (error)
            return done ? (ssize_t)done : error;
        done += rest.length;
    }
    return (ssize_t)done;
}

ssize_t files_write(struct files *files, uint64_t inode, uint64_t offset, size_t length,
                    const void *bytes)
{
    return write_all(files, (struct write){inode, offset, length, .bytes = bytes}, false);
}

ssize_t files_write_back(struct files *files, uint64_t inode, uint64_t offset, size_t length,
                         const void *bytes)
{
    return write_all(files, (struct write){inode, offset, length, .bytes = bytes}, true);
}

/* All but a write work on extents, so the bytes that wait in from..to must get theirs first. */
static int enter_waiting(struct files *files, uint64_t inode, uint64_t from, uint64_t to)
{
    journal_lock(files->journal);
    bool any = stripes_waiting(files->stripes, inode, from).start < to;
    journal_unlock(files->journal);
    return any ? stripes_enter(files->stripes, inode) : 0;
}

int content_shrink(struct meta *meta, struct inode *inode, uint64_t size, int step)
{
    for (int i = 0; i < step; i++) {
        struct extent last;
        int found = inode->allocated ? extent_before(meta, inode->id, 0, INT64_MAX, &last) : 0;
        if (found < 0)
            return found;
        if (!found || extent_end(&last) <= size) {
            inode->size = size;
            return 0;
        }
        inode->size = most(last.start, size);
        int error = cut(meta, inode, &last, size, INT64_MAX);
        if (error)
            return error;
    }
    return 1;
}

int files_truncate(struct files *files, uint64_t inode, uint64_t size)
{
    if (files_is_past(inode))
        return -EROFS;
    int more = size > FILES_SIZE_MAX ? -EFBIG : enter_waiting(files, inode, size, UINT64_MAX);
    more = more ? more : 1;
    while (more > 0 || more == JOURNAL_AGAIN) {
        struct meta *meta;
        struct inode file;
        int error = access_begin(files, ACCESS_FREE, &meta);
        if (error)
            return error;
        error = inode_to_cut(files, meta, inode, &file);
        more = error ? error : content_shrink(meta, &file, size, journal_step(files->journal));
        if (more >= 0 && (error = store_modified(meta, &file, 0)))
            more = error;
        more = access_end(files, more);
    }
    return more;
}

static bool splits_an_extent(const struct covered *covered, uint64_t from, uint64_t to)
{
    return covered->count && covered->extents[0].start < from && extent_end(covered->extents) > to;
}

/*
 * Moves *offset on. With `end_size`, the file grows to that once the range is done. Returns 1, and
 * changes nothing, if that takes a new row and so more than ACCESS_FREE.
 */
static int punch_some(struct files *files, enum access access, uint64_t id, uint64_t *offset,
                      uint64_t end, uint64_t end_size)
{
    struct meta *meta;
    struct inode inode;
    struct covered covered;
    uint64_t reached = end;
    int error = access_begin(files, access, &meta);
    if (error)
        return error;
    error = inode_to_cut(files, meta, id, &inode);
    if (!error)
        error = find_covered(files, meta, &inode, *offset, &reached, &covered);
    if (!error && access == ACCESS_FREE && splits_an_extent(&covered, *offset, reached))
        return access_end(files, 1);
    if (!error)
        error = cut_covered(meta, &inode, &covered, *offset, reached);
    if (!error)
        error = store_modified(meta, &inode, reached == end ? end_size : 0);
    if (!error)
        *offset = reached;
    return access_end(files, error);
}

/* Every write needs new space, so nothing can be set aside; but a hopeless request is refused. */
static int check_room(struct files *files, uint64_t id, uint64_t length)
{
    struct meta *meta;
    struct inode inode;
    uint64_t total, available;
    int error = access_begin(files, ACCESS_READ, &meta);
    if (error)
        return error;
    if (!(error = content_inode(meta, id, &inode)))
        stripes_complete(files->stripes, &inode);
    int ended = access_end(files, error);
    if (error || ended)
        return ended;
    stripes_space(files->stripes, &total, &available);
    return less(length, inode.allocated) <= available ? 0 : -ENOSPC;
}

int files_allocate(struct files *files, uint64_t inode, int mode, uint64_t offset, uint64_t length)
{
    int action = mode & ~FALLOC_FL_KEEP_SIZE;
    bool punch = mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE);
    if (files_is_past(inode))
        return -EROFS;
    if (action && !punch && action != FALLOC_FL_ZERO_RANGE)
        return -EOPNOTSUPP;
    if (!length || too_far(offset, length))
        return length ? -EFBIG : -EINVAL;
    uint64_t end = offset + length;
    int error;
    RETRY(error,
          action ? enter_waiting(files, inode, offset, end) : check_room(files, inode, length));
    if (!action)
        offset = end;
    uint64_t end_size = mode & FALLOC_FL_KEEP_SIZE ? 0 : end;
    for (bool more = true; !error && more; more = offset < end) {
        RETRY(error, punch_some(files, ACCESS_FREE, inode, &offset, end, end_size));
        if (error > 0)
            RETRY(error, punch_some(files, ACCESS_CHANGE, inode, &offset, end, end_size));
    }
    return error;
}

static int share(struct meta *meta, struct inode *target, const struct covered *source,
                 uint64_t from, uint64_t length, uint64_t to)
{
    int error = 0;
    for (int i = 0; !error && i < source->count && source->extents[i].start < from + length; i++) {
        struct extent extent = source->extents[i];
        extent_clip(&extent, from, from + length);
        extent.inode = target->id;
        extent.start = extent.start - from + to;
        target->allocated += extent.length;
        error = error_of(extent_add(meta, &extent, SHARE_COPIED));
    }
    return error;
}

/* Lowers *length to what one step has copied: 0 at the end of the source. */
static int clone_some(struct files *files, struct meta *meta, uint64_t source_id, uint64_t from,
                      uint64_t target_id, uint64_t to, uint64_t *length)
{
    struct inode source, target;
    struct covered copied, covered;
    int error = content_inode(meta, source_id, &source);
    if (!error)
        error = content_inode(meta, target_id, &target);
    if (error)
        return error;
    *length = least(*length, less(source.size, from));
    if (!*length || too_far(to, *length))
        return *length ? -EFBIG : 0;
    if (source_id == target_id && most(from, to) - least(from, to) < *length)
        return -EINVAL;

    uint64_t source_end = from + *length;
    error = find_covered(files, meta, &source, from, &source_end, &copied);
    uint64_t target_end = to + (source_end - from);
    if (!error)
        error = find_covered(files, meta, &target, to, &target_end, &covered);
    *length = target_end - to;
    if (!error)
        error = cut_covered(meta, &target, &covered, to, target_end);
    if (!error)
        error = share(meta, &target, &copied, from, *length, to);
    return error ? error : store_modified(meta, &target, target_end);
}

int64_t files_clone(struct files *files, uint64_t from, uint64_t from_offset, uint64_t to,
                    uint64_t to_offset, uint64_t length)
{
    uint64_t done = 0;
    int error = files_is_past(to) ? -EROFS : enter_waiting(files, from, 0, UINT64_MAX);
    if (error || (error = enter_waiting(files, to, to_offset, UINT64_MAX)))
        return error;
    for (uint64_t step = 1; step && done < length; done += step) {
        struct meta *meta;
        do {
            step = length - done;
            if (!(error = access_begin(files, ACCESS_GROW, &meta)))
                error = access_end(files, clone_some(files, meta, from, from_offset + done, to,
                                                     to_offset + done, &step));
        } while (error == JOURNAL_AGAIN);
        if (error)
            return done ? (int64_t)done : error;
    }
    return (int64_t)done;
}
