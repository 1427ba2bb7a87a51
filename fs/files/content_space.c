/* Changes that give a file's space back, or set some aside: truncate(2) and fallocate(2). */
#include <linux/falloc.h>

#include "fs/files/content.h"
#include "meta/reserve.h"

/* For a change that may not need room of its own. */
static int inode_to_cut(struct files *files, struct meta *meta, uint64_t id, bool only_adds,
                        struct inode *inode)
{
    int error = content_inode_to_change(meta, id, only_adds, inode);
    return error ? error : access_check_past(files, meta, id);
}

/* Returns 1 if more is left. A file that grows keeps what is set aside beyond its end. */
static int truncate_some(struct files *files, struct meta *meta, uint64_t id, uint64_t size)
{
    struct inode file;
    int step = journal_step(files->journal), more = inode_to_cut(files, meta, id, false, &file);
    if (more)
        return more;
    struct inode whole = file;
    stripes_complete(files->stripes, &whole);
    if (size <= whole.size)
        more = reserve_release_rest(meta, &file, size, step);
    if (!more)
        more = content_shrink(meta, &file, size, step);
    int error = more < 0 ? more : content_store_modified(meta, &file, 0);
    return error ? error : more;
}

int files_truncate(struct files *files, uint64_t inode, uint64_t size)
{
    if (files_is_past(inode))
        return -EROFS;
    int more =
        size > FILES_SIZE_MAX ? -EFBIG : content_enter_waiting(files, inode, size, UINT64_MAX);
    for (more = more ? more : 1; more > 0 || more == JOURNAL_AGAIN;) {
        struct meta *meta;
        if (!(more = access_begin(files, ACCESS_FREE, &meta)))
            more = access_end(files, truncate_some(files, meta, inode, size));
    }
    return more;
}

/* One fallocate(2), and how far a pass over its range has come. */
struct allocation {
    uint64_t inode, offset, end;
    int mode;
    struct room_wait wait;
};

static bool only_adds(const struct allocation *call)
{
    return !(call->mode & ~FALLOC_FL_KEEP_SIZE);
}

static bool splits(uint64_t start, uint64_t end, uint64_t from, uint64_t to)
{
    return start < from && end > to;
}

/* Returns 1, and changes nothing, if it takes a new row and so more than ACCESS_FREE. */
static int punch_rows(struct files *files, struct meta *meta, enum access access,
                      const struct allocation *call, uint64_t *reached)
{
    struct inode inode;
    struct covered covered;
    struct reserve first;
    bool releases = call->mode & FALLOC_FL_PUNCH_HOLE;
    int error = inode_to_cut(files, meta, call->inode, only_adds(call), &inode);
    if (error ||
        (error = content_find_covered(files, meta, &inode, call->offset, reached, &covered)))
        return error;
    int reserves = releases ? reserve_list(meta, &inode, call->offset, *reached, &first, 1) : 0;
    if (reserves < 0)
        return reserves;
    if (access == ACCESS_FREE &&
        ((covered.count &&
          splits(covered.extents->start, extent_end(covered.extents), call->offset, *reached)) ||
         (reserves && splits(first.start, first.end, call->offset, *reached))))
        return 1;
    if (reserves)
        error = reserve_release(meta, &inode, call->offset, reached, journal_step(files->journal));
    if (!error)
        error = content_cut_covered(meta, &inode, &covered, call->offset, *reached);
    bool grows = *reached == call->end && !(call->mode & FALLOC_FL_KEEP_SIZE);
    return error ? error : content_store_modified(meta, &inode, grows ? call->end : 0);
}

static int punch_some(struct files *files, enum access access, struct allocation *call)
{
    struct meta *meta;
    uint64_t reached = call->end;
    int result = access_begin(files, access, &meta);
    if (!result && !(result = access_end(files, punch_rows(files, meta, access, call, &reached))))
        call->offset = reached;
    return result;
}

/* Makes a hole from call.offset on, and then sets the size. */
static int punch(struct files *files, struct allocation call)
{
    int error;
    do {
        RETRY(error, punch_some(files, ACCESS_FREE, &call));
        if (error > 0)
            RETRY(error, punch_some(files, ACCESS_CHANGE, &call));
    } while (!error && call.offset < call.end);
    return error;
}

/*
 * Goes past some of what the file has, or sets aside the next hole. After -ENOSPC, wait.bytes is
 * the least that it needs.
 */
static int set_aside_some(struct files *files, struct meta *meta, struct allocation *call,
                          uint64_t *reached)
{
    struct inode inode;
    struct covered covered;
    struct reserve next = {call->end, call->end};
    uint64_t from = call->offset, to = call->end;
    int error = content_inode_to_change(meta, call->inode, only_adds(call), &inode);
    if (error || (error = content_find_covered(files, meta, &inode, from, &to, &covered)) ||
        (error = error_of(reserve_list(meta, &inode, from, call->end, &next, 1))))
        return error;
    *reached = next.start <= from ? next.end : from;
    for (int i = 0; i < covered.count && covered.extents[i].start <= *reached; i++)
        *reached = most(*reached, extent_end(&covered.extents[i]));
    if (*reached > from)
        return 0;
    *reached = covered.count ? least(next.start, covered.extents->start) : next.start;
    call->wait.bytes =
        most(*reached - from, less(call->end - from, inode.allocated + inode.reserved));
    if (!stripes_can_set_aside(files->stripes, call->wait.bytes))
        return -ENOSPC;
    error = reserve_add(meta, &inode, from, *reached);
    return error ? error : inode_put(meta, &inode);
}

static int await_room(struct files *files, struct room_wait *wait)
{
    uint64_t total, available;
    stripes_space(files->stripes, &total, &available);
    return wait->bytes > total ? -ENOSPC : stripes_await_room(files->stripes, wait);
}

static int set_aside(struct files *files, struct allocation call)
{
    int error = 0;
    while (!error && call.offset < call.end) {
        struct meta *meta;
        uint64_t reached = call.offset;
        journal_note_use(files->journal, true);
        error = stripes_begin(files->stripes, ACCESS_CHANGE, &meta);
        if (!error && !(error = content_attempt(files, meta)))
            error = stripes_end(files->stripes, set_aside_some(files, meta, &call, &reached));
        if (!error)
            call.offset = reached;
        else if (error == -ENOSPC)
            error = await_room(files, &call.wait);
        else if (error == JOURNAL_AGAIN)
            error = 0;
    }
    stripes_review(files->stripes);
    return error;
}

int files_allocate(struct files *files, uint64_t inode, int mode, uint64_t offset, uint64_t length)
{
    int action = mode & ~FALLOC_FL_KEEP_SIZE;
    bool hole = mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE);
    if (files_is_past(inode))
        return -EROFS;
    if (action && !hole && action != FALLOC_FL_ZERO_RANGE)
        return -EOPNOTSUPP;
    if (!length || content_is_too_far(offset, length))
        return length ? -EFBIG : -EINVAL;
    struct allocation call = {inode, offset, offset + length, .mode = mode};
    int error = content_enter_waiting(files, inode, offset, call.end);
    if (!error && !hole)
        error = set_aside(files, call);
    call.offset = action ? offset : call.end;
    if (error || (error = punch(files, call)) || action != FALLOC_FL_ZERO_RANGE)
        return error;
    /* The bytes that were there are free only later, and zeroing them must work without. */
    call.wait.last_try = true;
    error = set_aside(files, call);
    return error == -ENOSPC ? 0 : error;
}
