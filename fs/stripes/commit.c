/* This floor's part in a commit, and what a writer does that finds no room. */
#include "fs/stripes/commit.h"

#include "fs/stripes/enter.h"
#include "fs/stripes/flush.h"
#include "fs/stripes/frees.h"
#include "fs/stripes/settle.h"
#include "fs/stripes/space.h"
#include "fs/stripes/writer.h"

/* Most of it, with the locks let go between the steps and for the disks. */
static int settle_ahead(struct stripes *stripes, struct settling *settling)
{
    int result = 1;
    while (result > 0 || result == JOURNAL_AGAIN) {
        stripes_lock(stripes);
        result =
            stripes_end(stripes, settle_step(stripes, journal_lock(stripes->journal), settling));
    }
    return result;
}

/*
 * With the stripes' lock. What would have to wait for a disk is left to the next commit. That
 * follows at once, unless the disk has just failed to answer.
 */
static int settle_and_seal(struct stripes *stripes, struct settling *settling, bool readable,
                           bool early)
{
    struct meta *meta = journal_lock(stripes->journal);
    int result;
    while ((result = settle_step(stripes, meta, settling)) > 0)
        continue;
    if ((result < 0 && result != JOURNAL_AGAIN) || (early && flush_foresee(stripes, meta)))
        meta_break(meta);
    result = journal_seal(stripes->journal, settling->left && readable);
    if (!result)
        frees_seal(&stripes->frees, journal_sealed(stripes->journal));
    if (early && !result)
        journal_doubt(stripes->journal);
    if (early && flush_take_back(stripes, meta))
        meta_break(meta);
    journal_unlock(stripes->journal);
    return result;
}

/* With the stripes' lock. Returns FLUSH_EARLY if the commit was sealed on a hope that failed. */
static int flush_and_seal(struct stripes *stripes, struct settling *settling, bool readable,
                          bool may_hurry)
{
    int result = flush_stripes(stripes, may_hurry);
    if (result < 0)
        return result;
    bool early = result == FLUSH_EARLY;
    result = members_writable(stripes->members)
                 ? settle_and_seal(stripes, settling, readable, early)
                 : -EIO;
    if (!early)
        return result;
    bool came_true = flush_came_true(stripes) && members_writable(stripes->members);
    if (result)
        return result;
    journal_lock(stripes->journal);
    journal_resolve(stripes->journal, came_true);
    journal_unlock(stripes->journal);
    return came_true ? 0 : FLUSH_EARLY;
}

/* No extent may name bytes that are in memory alone. */
int commit_prepare(void *context)
{
    struct stripes *stripes = context;
    struct settling settling = {0};
    bool readable = !settle_ahead(stripes, &settling);
    stripes_lock(stripes);
    int result = flush_and_seal(stripes, &settling, readable, true);
    if (result == FLUSH_EARLY)
        result = flush_and_seal(stripes, &settling, readable, false);
    stripes_unlock(stripes);
    return result;
}

/* Without fsync_by_file, each commit takes them all. */
static int enter_for_next_commit(struct stripes *stripes, uint64_t inode)
{
    int error = stripes->fsync_by_file ? enter_for_fsync(stripes, inode) : 0;
    return error == -EROFS ? -EIO : error;
}

int stripes_fsync(struct stripes *stripes, uint64_t inode)
{
    int error = enter_for_next_commit(stripes, inode);
    return error ? error : journal_commit(stripes->journal);
}

static bool shards_wait(struct stripes *stripes)
{
    stripes_lock(stripes);
    bool waiting = stripes->frees.sealed > stripes->frees.ready;
    stripes_unlock(stripes);
    return waiting;
}

int stripes_commit(struct stripes *stripes)
{
    struct journal_usage usage;
    int error;
    do {
        members_lock_writes(stripes->members);
        error = journal_commit_locked(stripes->journal);
        members_unlock_writes(stripes->members);
        if (!error && shards_wait(stripes))
            error = journal_catch_up(stripes->journal);
        while (frees_remove_some(stripes))
            continue;
        journal_usage(stripes->journal, &usage);
    } while (!error && usage.unfinished);
    return error;
}

static int commit_everything(struct stripes *stripes)
{
    int error = enter_for_next_commit(stripes, EVERY_FILE);
    return error ? error : stripes_commit(stripes);
}

void stripes_seal_next(struct stripes *stripes)
{
    stripes_lock(stripes);
    if ((stripes->writer.open || stripes->writer.synced) && stripes->standing->session) {
        stripes->writer.seal_next = true;
        journal_owe(stripes->journal);
    }
    stripes_unlock(stripes);
}

int stripes_sync(struct stripes *stripes)
{
    uint64_t since = 0;
    int error;
    do {
        error = enter_for_next_commit(stripes, EVERY_FILE);
        stripes_seal_next(stripes);
        if (!error)
            error = stripes_commit(stripes);
    } while (shortage_wait(error, &since, stripes->config->hang_time));
    /* With no room for a stripe, the bytes are as safe where they are staged. */
    return error == -ENOSPC ? stripes_fsync(stripes, EVERY_FILE) : error;
}

static bool has_room(struct stripes *stripes, enum room room, uint64_t bytes, bool soon)
{
    stripes_lock(stripes);
    space_review(stripes);
    bool found = (space_has_room(stripes, room) &&
                  (room != ROOM_DATA || stripes_can_set_aside(stripes, bytes))) ||
                 (soon && space_dead_bytes(stripes));
    stripes_unlock(stripes);
    return found;
}

static bool room_after_measuring(struct stripes *stripes, enum room room, uint64_t bytes)
{
    members_measure(stripes->members);
    return has_room(stripes, room, bytes, true);
}

/* Waits until the compactor has freed some space, or found that it cannot. */
static bool ask_for_room(struct stripes *stripes)
{
    const struct space *space = &stripes->space;
    stripes_lock(stripes);
    uint64_t ticket = ++stripes->needs.room_asked;
    wakeup_ring(&stripes->needs.wakeup);
    while (space->answering && space->answered < ticket)
        pthread_cond_wait(&stripes->changed, &stripes->lock);
    bool freed = space->freed;
    stripes_unlock(stripes);
    return freed;
}

void stripes_answer(struct stripes *stripes, uint64_t asked, bool freed)
{
    stripes_lock(stripes);
    stripes->space.answering = true;
    stripes->space.answered = asked;
    stripes->space.freed = freed;
    pthread_cond_broadcast(&stripes->changed);
    stripes_unlock(stripes);
}

/* Tries everything that gives space back. Returns 1 if it is worth another try. */
static int reclaim(struct stripes *stripes, enum room room, uint64_t bytes)
{
    if (has_room(stripes, room, bytes, false))
        return 1;
    /* Writers cannot use the room that the `synced` stripe was promised. */
    int error = stripes->fsync_by_file && room == ROOM_DATA ? stripes_sync(stripes)
                                                            : commit_everything(stripes);
    if (error || room_after_measuring(stripes, room, bytes))
        return error ? error : 1;
    error = journal_tidy(stripes->journal);
    if (error || room_after_measuring(stripes, room, bytes))
        return error ? error : 1;
    return ask_for_room(stripes);
}

static int make_way(struct stripes *stripes, enum room room, int result, struct room_wait *wait)
{
    if (result == JOURNAL_CROWDED)
        return journal_commit(stripes->journal);
    if (result == WRITER_WRITTEN)
        return enter_written(stripes);
    if (result == WRITER_LADEN)
        return stripes_enter(stripes, EVERY_FILE);
    if (result == WRITER_STUCK) {
        result = commit_everything(stripes);
    } else if (result == -ENOSPC && !wait->last_try) {
        result = reclaim(stripes, room, wait->bytes);
        wait->last_try = !result;
    }
    return result >= 0 || shortage_wait(result, &wait->short_since, stripes->config->hang_time)
               ? 0
               : result;
}

int stripes_make_way(struct stripes *stripes, enum access access, int refusal,
                     struct room_wait *wait)
{
    return make_way(stripes, access == ACCESS_CHANGE ? ROOM_CHANGE : ROOM_METADATA, refusal, wait);
}

int stripes_await_room(struct stripes *stripes, struct room_wait *wait)
{
    return make_way(stripes, ROOM_DATA, -ENOSPC, wait);
}

int stripes_begin_write(struct stripes *stripes, struct meta **meta)
{
    for (struct room_wait wait = {0};;) {
        stripes_lock(stripes);
        int result = writer_try_begin(stripes, meta);
        if (!result)
            return 0;
        stripes_unlock(stripes);
        if ((result = make_way(stripes, ROOM_DATA, result, &wait)))
            return result;
    }
}
