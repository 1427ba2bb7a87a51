/* Writing a file, and copying into it. Long changes go in steps, each an access of its own. */
#include "fs/files/content.h"

#include "meta/extent_change.h"
#include "meta/reserve.h"

#define CACHE_PAGE 4096

/*
 * Lowers its length to what may take space: what others have not set aside, or what is for its own
 * first write. A cache sends the rest of a page along.
 */
static int admit(struct files *files, struct meta *meta, const struct inode *inode,
                 struct write *write)
{
    struct reserve ranges[JOURNAL_MAX_STEP];
    int step = journal_step(files->journal);
    uint64_t start = write->start, end = start + write->length;
    int count = reserve_list(meta, inode, start, end, ranges, step);
    if (count < 0)
        return count;
    if (count == step)
        end = least(end, ranges[step - 1].end);
    uint64_t allowed = start + stripes_allowance(files->stripes, end - start);
    if (count && allowed < end && ranges->start < start + CACHE_PAGE) {
        uint64_t first = most(start, ranges->start),
                 written = stripes_waiting(files->stripes, inode->id, first).start;
        if (written > first)
            allowed = most(allowed, least(round_up(ranges->end, CACHE_PAGE), written));
    }
    write->length = least(end, allowed) - start;
    write->reserves = count ? (uint32_t)count - (ranges->start <= start) : 0;
    return write->length ? 0 : -ENOSPC;
}

static int prepare(struct files *files, struct meta *meta, struct write *write, bool from_cache,
                   struct covered *covered)
{
    struct inode inode;
    int error = content_inode_to_change(meta, write->inode, true, &inode);
    if (error || (error = admit(files, meta, &inode, write)))
        return error;
    uint64_t end = write->start + write->length;
    if ((error = content_find_covered(files, meta, &inode, write->start, &end, covered)))
        return error;
    if (inode.flags & INODE_APPEND_ONLY && !from_cache &&
        (covered->count || stripes_waiting(files->stripes, inode.id, write->start).start < end))
        return -EPERM;
    write->length = end - write->start;
    write->covered = covered->extents;
    write->covered_count = covered->count;
    /* In any case, for that is what tells a commit that something has changed. */
    return from_cache ? inode_put(meta, &inode) : content_store_modified(meta, &inode, 0);
}

/*
 * More after each refusal. Opening a stripe loses some room to rounding, and a commit that gives
 * the empty stripe up finds that room again, for ever.
 */
static int await_more_room(struct files *files, struct room_wait *wait)
{
    wait->bytes = clamp(2 * wait->bytes, CACHE_PAGE, INT64_MAX);
    return stripes_await_room(files->stripes, wait) ? -ENOSPC : JOURNAL_AGAIN;
}

/* Sets *length to what it has taken. */
static int write_some(struct files *files, struct write write, bool from_cache,
                      struct room_wait *wait, uint64_t *length)
{
    struct meta *meta;
    struct covered covered;
    journal_note_use(files->journal, true);
    int error = stripes_begin_write(files->stripes, &meta);
    if (error || (error = content_attempt(files, meta)))
        return error;
    error = journal_conclude(files->journal, prepare(files, meta, &write, from_cache, &covered));
    if (error) {
        error = stripes_end(files->stripes, error);
        return error == -ENOSPC ? await_more_room(files, wait) : error;
    }
    error = stripes_append(files->stripes, &write);
    *length = write.length;
    return error;
}

static ssize_t write_all(struct files *files, struct write whole, bool from_cache)
{
    if (files_is_past(whole.inode))
        return -EROFS;
    if (content_is_too_far(whole.start, whole.length))
        return -EFBIG;
    size_t done = 0;
    for (struct room_wait wait = {0}; done < whole.length;) {
        struct write rest = {whole.inode, whole.start + done, whole.length - done,
                             .bytes = whole.bytes + done};
        uint64_t taken = 0;
        int error = write_some(files, rest, from_cache, &wait, &taken);
        if (error && error != JOURNAL_AGAIN)
            return done ? (ssize_t)done : error;
        done += taken;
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
        error = content_inode_to_change(meta, target_id, false, &target);
    if (error)
        return error;
    *length = least(*length, less(source.size, from));
    if (!*length || content_is_too_far(to, *length))
        return *length ? -EFBIG : 0;
    if (source_id == target_id && most(from, to) - least(from, to) < *length)
        return -EINVAL;

    uint64_t source_end = from + *length;
    error = content_find_covered(files, meta, &source, from, &source_end, &copied);
    uint64_t target_end = to + (source_end - from);
    if (!error)
        error = content_find_covered(files, meta, &target, to, &target_end, &covered);
    if (!error)
        error = reserve_release(meta, &target, to, &target_end, journal_step(files->journal));
    *length = target_end - to;
    if (!error)
        error = content_cut_covered(meta, &target, &covered, to, target_end);
    if (!error)
        error = share(meta, &target, &copied, from, *length, to);
    return error ? error : content_store_modified(meta, &target, target_end);
}

int64_t files_clone(struct files *files, uint64_t from, uint64_t from_offset, uint64_t to,
                    uint64_t to_offset, uint64_t length)
{
    uint64_t done = 0;
    int error = files_is_past(to) ? -EROFS : content_enter_waiting(files, from, 0, UINT64_MAX);
    if (error || (error = content_enter_waiting(files, to, to_offset, UINT64_MAX)))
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
