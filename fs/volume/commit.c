#include "fs/volume/commit.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/files/files.h"
#include "fs/volume/state.h"

#define MAX_NAMES_WAITING 65536 /* past this, dead stripes wait for a later commit */
#define REMOVALS_AT_ONCE 2048
#define TICKS_TO_TIDY 2
#define TICKS_TO_SEAL 30

/* Shards that could not be removed are orphans, for an audit to find. */
static void leave_to_audit(struct volume *volume, uint64_t seats)
{
    pthread_mutex_lock(&volume->roster.lock);
    volume->roster.unaudited |= seats & volume->roster.online;
    pthread_mutex_unlock(&volume->roster.lock);
    healer_alert(volume);
}

static void names_add(struct volume *volume, struct shard_names *list, struct shard_name name)
{
    if (list->count == list->room) {
        size_t room = 2 * list->room + 64;
        struct shard_name *larger = realloc(list->names, room * sizeof name);
        if (!larger) {
            leave_to_audit(volume, bit(name.seat));
            return;
        }
        list->names = larger;
        list->room = room;
    }
    list->names[list->count++] = name;
}

void commit_doom(struct volume *volume, struct shard_name name)
{
    names_add(volume, &volume->commits.doomed, name);
}

static void add_nodes(struct volume *volume, struct shard_names *list, const struct stripe *stripe,
                      uint64_t nodes)
{
    FOR_EACH (node, nodes & stripe_nodes(stripe))
        names_add(volume, list,
                  (struct shard_name){stripe->serial, (uint8_t)node, stripe->seats[node], false});
}

void commit_doom_nodes(struct volume *volume, const struct stripe *stripe, uint64_t nodes)
{
    add_nodes(volume, &volume->commits.doomed, stripe, nodes);
}

void commit_discard(struct volume *volume, const struct stripe *stripe)
{
    add_nodes(volume, &volume->commits.freed, stripe, UINT64_MAX);
}

static int settle_stripe(struct volume *volume, struct stripe *stripe)
{
    int error = stripe->shared ? stripe_recount(volume->meta, stripe) : 0;
    if (error || stripe->live || !stripe->serial)
        return error;
    commit_doom_nodes(volume, stripe, UINT64_MAX);
    return ledger_delete(volume, stripe);
}

/* Recounts shared stripes and frees dead ones. Returns 1 if some are left for the next commit. */
static int settle_stripes(struct volume *volume)
{
    const struct commits *commits = &volume->commits;
    struct stripe stripes[ACCESS_MAX_STEP];
    uint64_t limit = volume->space.commit_limit;
    int step = access_step(volume);
    for (uint64_t next = 0;; next = stripes[step - 1].id + 1) {
        int count = stripe_list(volume->meta, STRIPES_UNSETTLED, next, stripes, step);
        for (int i = 0; i < count; i++) {
            int error = settle_stripe(volume, &stripes[i]);
            if (error)
                return error;
        }
        if (count < step)
            return count < 0 ? count : 0;
        if (commits->doomed.count + commits->freed.count > MAX_NAMES_WAITING ||
            (stripes[step - 1].serial && meta_backlog(volume->meta, limit / 4) > limit))
            return 1;
    }
}

/* With the volume's lock. No extent may name bytes that are in memory alone. */
static int seal_changes(struct volume *volume, enum commit_depth depth)
{
    struct commits *commits = &volume->commits;
    int error = writer_flush(volume, depth == COMMIT_SEAL);
    if (error || !volume_writable(volume))
        return error ? error : -EIO;
    int more = settle_stripes(volume);
    error = more < 0 ? more : meta_commit(volume->meta);
    if (error)
        meta_break(volume->meta);
    else
        error = pages_seal(volume->pages);
    if (!error)
        commits->sealed =
            (struct sealed_commit){true, meta_changes(volume->meta), commits->doomed.count, more};
    return error;
}

/* With the volume's lock. */
static void acknowledge(struct volume *volume)
{
    struct commits *commits = &volume->commits;
    const struct sealed_commit *sealed = &commits->sealed;
    struct shard_names *doomed = &commits->doomed;
    commits->durable = sealed->changes;
    commits->unfinished = sealed->more;
    if (!sealed->doomed)
        return;
    for (size_t i = 0; i < sealed->doomed; i++)
        names_add(volume, &commits->freed, doomed->names[i]);
    doomed->count -= sealed->doomed;
    memmove(doomed->names, doomed->names + sealed->doomed, doomed->count * sizeof *doomed->names);
    worker_wake(&commits->worker);
}

/* With the volume's lock. */
static bool commit_owed(struct volume *volume, enum commit_depth depth)
{
    const struct commits *commits = &volume->commits;
    return commits->durable != meta_changes(volume->meta) || commits->unfinished ||
           commits->doomed.count || volume->roster.unpublished || writer_is_stuck(volume) ||
           (depth == COMMIT_SEAL && volume->writer.open);
}

/* Brings the sealed commit to the mirrors. */
static int write_sealed(struct volume *volume)
{
    struct buffer *record;
    volume_lock(volume);
    int error = mirrors_make_record(volume, PAGES_SEALED, &record);
    volume_unlock(volume);
    if (record)
        error = mirrors_append(volume, record);
    buffer_release(record);
    bool logged = !error;
    /* A mirror that missed this commit must be off the labels before anyone relies on it. */
    if (logged && volume->roster.unpublished)
        error = roster_publish(volume);

    volume_lock(volume);
    if (logged && pages_settle(volume->pages)) {
        meta_break(volume->meta);
        volume_stop_writes(volume, "out of memory");
    }
    volume->commits.sealed.pending = !logged;
    if (error)
        volume->commits.unfinished = true;
    else
        acknowledge(volume);
    bool long_log = mirrors_log_length(volume) >= volume->space.limits.log;
    volume_unlock(volume);
    if (!error && long_log)
        mirrors_checkpoint(volume);
    return error;
}

static int commit_anew(struct volume *volume, enum commit_depth depth)
{
    volume_lock(volume);
    bool owed = commit_owed(volume, depth);
    int error = !owed ? 0 : volume_writable(volume) ? seal_changes(volume, depth) : -EIO;
    if (meta_broken(volume->meta))
        volume_stop_writes(volume, meta_error(volume->meta));
    volume_unlock(volume);
    return owed && !error ? write_sealed(volume) : error;
}

int commit_locked(struct volume *volume, enum commit_depth depth)
{
    if (!volume->active)
        return 0;
    int error = 0;
    if (volume->commits.sealed.pending)
        error = volume_writable(volume) ? write_sealed(volume) : -EIO;
    if (!error)
        error = commit_anew(volume, depth);
    if (error && error != -ENOSPC && !is_shortage(error))
        error = -EIO;
    volume->commits.failure = error;
    return error;
}

static bool is_durable(struct volume *volume, uint64_t changes)
{
    volume_lock(volume);
    bool durable = volume->commits.durable >= changes && !volume->commits.unfinished;
    volume_unlock(volume);
    return durable;
}

/* Whoever gets the lock commits for all who are waiting. */
int volume_commit(struct volume *volume)
{
    volume_lock(volume);
    uint64_t ticket = meta_changes(volume->meta), short_since = 0;
    bool done = volume->commits.durable >= ticket && !volume->commits.unfinished;
    volume_unlock(volume);
    int error = 0;
    while (!done) {
        pthread_mutex_lock(&volume->commit_lock);
        error = is_durable(volume, ticket) ? 0 : commit_locked(volume, COMMIT_CHANGES);
        pthread_mutex_unlock(&volume->commit_lock);
        done = !volume_outwait(volume, error, &short_since);
    }
    return error;
}

static int commit_fully(struct volume *volume, enum commit_depth depth)
{
    pthread_mutex_lock(&volume->commit_lock);
    int error = commit_locked(volume, depth);
    pthread_mutex_unlock(&volume->commit_lock);
    return error;
}

static void remove_shards(struct volume *volume, const struct shard_name *names, size_t count)
{
    uint64_t seats = 0;
    for (size_t i = 0; i < count; i++)
        seats |= bit(names[i].seat);
    struct disks disks;
    struct batch *batch = batch_new();
    roster_disks_to_write(volume, seats, &disks);
    FOR_EACH (seat, seats)
        job_for_seat(shard_remove_add(batch, disks.of[seat], seat, names, count), seat);
    disks_release(&disks);
    if (!batch_run(batch))
        for (struct job *job = batch_jobs(batch); job; job = job->next)
            seats &= roster_judge_write(volume, job, "a folder") ? UINT64_MAX : ~bit(job->seat);
    batch_release(batch);
    if (seats & volume->roster.online)
        leave_to_audit(volume, seats);
}

/* Removes some of the freed shards. Returns whether more are left. */
static bool reclaim_some(struct volume *volume)
{
    struct shard_names *freed = &volume->commits.freed;
    struct shard_name names[REMOVALS_AT_ONCE];
    pthread_mutex_lock(&volume->reclaim_lock);
    volume_lock(volume);
    size_t count = least(freed->count, REMOVALS_AT_ONCE);
    freed->count -= count;
    if (count)
        memcpy(names, freed->names + freed->count, count * sizeof *names);
    bool more = freed->count;
    volume_unlock(volume);
    if (count && !volume->stopped)
        remove_shards(volume, names, count);
    pthread_mutex_unlock(&volume->reclaim_lock);
    return more;
}

int commit_and_reclaim(struct volume *volume, enum commit_depth depth)
{
    int error = 0;
    for (bool more = true; more && !error;) {
        error = commit_fully(volume, depth);
        while (reclaim_some(volume))
            continue;
        volume_lock(volume);
        more = volume->commits.unfinished;
        volume_unlock(volume);
    }
    return error;
}

int volume_sync(struct volume *volume)
{
    int error;
    for (uint64_t since = 0;
         volume_outwait(volume, error = commit_and_reclaim(volume, COMMIT_SEAL), &since);)
        continue;
    /* With no room for a stripe, the bytes are as safe where they are staged. */
    return error == -ENOSPC ? volume_commit(volume) : error;
}

static int shrink_database(struct volume *volume)
{
    int64_t left = 1;
    while (left > 0) {
        int error = access_begin_background(volume, ACCESS_FREE);
        if (error)
            return error;
        left = meta_shrink(volume->meta, (unsigned)access_step(volume));
        access_end(volume, 0);
    }
    return (int)left;
}

int commit_tidy(struct volume *volume)
{
    int error = shrink_database(volume);
    pthread_mutex_lock(&volume->commit_lock);
    if (!error)
        error = commit_locked(volume, COMMIT_CHANGES);
    if (!error)
        error = mirrors_checkpoint(volume);
    if (!error)
        mirrors_trim_logs(volume);
    pthread_mutex_unlock(&volume->commit_lock);
    return error;
}

void commit_soon(struct volume *volume)
{
    volume->commits.wanted = true;
    worker_wake(&volume->commits.worker);
}

static void use_quiet(struct volume *volume, uint64_t now, bool staged)
{
    struct commits *commits = &volume->commits;
    uint64_t ticks = (now - commits->quiet_since) / volume_tick(volume);
    if (ticks >= TICKS_TO_SEAL && staged) {
        commit_fully(volume, COMMIT_SEAL);
        commits->quiet_since = now;
    } else if (ticks >= TICKS_TO_TIDY && !commits->tidy) {
        commits->tidy = !commit_tidy(volume);
    }
}

/* A stop for good has been announced by whoever found the cause. */
static void announce_trouble(struct volume *volume)
{
    const char *trouble = volume_trouble(volume);
    if (volume->options.read_only || volume->stopped || volume->commits.troubled == !!trouble)
        return;
    volume->commits.troubled = trouble;
    volume_event(volume, trouble ? EVENT_WRITES_STOPPED : EVENT_WRITES_RESUMED, NULL, "%s",
                 trouble ? trouble : "changes are committed again");
}

uint64_t commit_round(void *context)
{
    struct volume *volume = context;
    struct commits *commits = &volume->commits;
    uint64_t limit = volume->options.commit_ms * MILLISECOND;
    uint64_t period = least(volume_tick(volume), limit / 4 + 1), now = clock_now();
    if (clock_since(now, volume->last_use) > TICKS_TO_TIDY * volume_tick(volume)) {
        readahead_drop(volume);
        if (now - commits->quiet_since > TICKS_TO_SEAL * volume_tick(volume))
            buffer_free_idle();
    }
    announce_trouble(volume);
    if (volume_writable(volume) && atomic_exchange(&volume->unreaped, false) && files_reap(volume))
        volume->unreaped = true;

    volume_lock(volume);
    space_review(volume);
    uint64_t changes = meta_changes(volume->meta);
    bool owed = commit_owed(volume, COMMIT_CHANGES) || commits->failure;
    bool urgent = commits->unfinished || commits->failure;
    bool staged = volume->writer.open;
    volume_unlock(volume);
    if (changes != commits->seen_changes) {
        commits->seen_changes = changes;
        commits->quiet_since = now;
        commits->tidy = false;
    }
    if (!owed || !volume_writable(volume)) {
        commits->dirty_since = now;
        if (volume_writable(volume))
            use_quiet(volume, now, staged);
    } else if (atomic_exchange(&commits->wanted, false) || urgent ||
               now - commits->dirty_since + period >= limit) {
        commits->dirty_since = now;
        commit_fully(volume, COMMIT_CHANGES);
    }
    return reclaim_some(volume) ? 0 : period;
}
