/* Making changes durable. */
#include "fs/journal/mirrors.h"
#include "fs/journal/trail.h"

#define TICKS_TO_TIDY 2
#define RECORDS_PER_LAP 256
#define QUIET_SHARE 10 /* applications are quiet after this part of the time to a commit */
#define TRAIL_PAUSE (2 * MILLISECOND)

int journal_seal(struct journal *journal, bool more)
{
    int error = meta_commit(journal->meta);
    if (!error)
        error = pages_seal(journal->pages);
    if (!error)
        journal->commits.sealed = (struct sealed_commit){
            .pending = true, .changes = meta_changes(journal->meta), .more = more};
    return error;
}

void journal_doubt(struct journal *journal)
{
    journal->commits.doubted = pages_record_size(journal->pages, PAGES_SEALED);
}

void journal_resolve(struct journal *journal, bool keep)
{
    journal->commits.doubted = 0;
    journal->commits.sealed.pending = keep;
    if (!keep && pages_unseal(journal->pages))
        meta_break(journal->meta);
}

uint64_t journal_sealed(struct journal *journal)
{
    return pages_sequence(journal->pages) + (pages_record_size(journal->pages, PAGES_SEALED) != 0);
}

/* With the write lock. A trailing mirror that was dropped counts until the labels say so. */
static void announce_durable(struct journal *journal)
{
    if (journal->standing->unpublished)
        return;
    journal->commits.announced = least(journal->commits.acknowledged, trail_sequence(journal));
    if (journal->listener.after_durable)
        journal->listener.after_durable(journal->listener.context, journal->commits.announced);
}

/*
 * A log that grows makes each sync write the member's own metadata too, so one of small records
 * starts again early. Not while a mirror trails, for the checkpoint would wait for that.
 */
static bool checkpoint_is_due(struct journal *journal, uint64_t sequence, uint64_t in_memory)
{
    return most(mirrors_log_length(journal), in_memory) >= journal->limits.log ||
           (!journal->standing->trailing &&
            sequence - journal->mirrors.stored_sequence >= RECORDS_PER_LAP);
}

/* Brings the sealed commit to the mirrors. */
static int write_sealed(struct journal *journal)
{
    struct commits *commits = &journal->commits;
    int error = mirrors_append(journal);
    bool logged = !error;
    journal_lock(journal);
    if (logged && pages_settle(journal->pages)) {
        members_stop_writes(journal->members, "out of memory");
        meta_break(journal->meta);
    }
    commits->sealed.pending = !logged;
    uint64_t sequence = pages_sequence(journal->pages);
    uint64_t in_memory = pages_record_size(journal->pages, PAGES_LOGGED);
    journal_unlock(journal);
    if (!error)
        error = trail_follow(journal);
    /* A mirror that missed this commit must be off the labels before anyone relies on it. */
    if (!error && journal->standing->unpublished)
        error = members_publish(journal->members);

    journal_lock(journal);
    commits->unfinished = error || commits->sealed.more;
    if (!error)
        commits->durable = commits->sealed.changes;
    journal_unlock(journal);
    if (error)
        return error;
    commits->acknowledged = sequence;
    announce_durable(journal);
    if (!checkpoint_is_due(journal, sequence, in_memory))
        return 0;
    mirrors_checkpoint(journal);
    if (journal->standing->mirrors & journal->standing->metadata & ~mirrors_roomy_hosts(journal))
        wakeup_ring(members_alarm(journal->members));
    return 0;
}

static bool is_durable(struct journal *journal, uint64_t changes)
{
    journal_lock(journal);
    bool durable = journal->commits.durable >= changes && !journal->commits.unfinished;
    journal_unlock(journal);
    return durable;
}

static uint64_t changes_so_far(struct journal *journal)
{
    uint64_t changes = meta_changes(journal_lock(journal));
    journal_unlock(journal);
    return changes;
}

static bool is_owed(struct journal *journal, uint64_t changes)
{
    return journal->commits.owed || journal->commits.failure || journal->standing->unpublished ||
           (journal->standing->trailing &&
            !(journal->standing->mirrors & journal->standing->online)) ||
           !is_durable(journal, changes);
}

static int seal(struct journal *journal)
{
    journal->commits.owed = false;
    if (journal->listener.before_commit)
        return journal->listener.before_commit(journal->listener.context);
    journal_lock(journal);
    int error = journal_seal(journal, false);
    journal_unlock(journal);
    return error;
}

int journal_commit_locked(struct journal *journal)
{
    if (!journal->standing->session || !is_owed(journal, changes_so_far(journal)))
        return 0;
    int error = members_writable(journal->members) ? 0 : -EIO;
    if (!error && journal->commits.sealed.pending)
        error = write_sealed(journal);
    if (!error)
        error = seal(journal);
    if (!error)
        error = write_sealed(journal);
    if (error && error != -ENOSPC && !is_shortage(error))
        error = -EIO;
    journal->commits.failure = error;
    return error;
}

/* Whoever gets the lock commits for all who are waiting. */
int journal_commit(struct journal *journal)
{
    uint64_t ticket = changes_so_far(journal), short_since = 0;
    int error = 0;
    for (bool done = is_durable(journal, ticket); !done;) {
        members_lock_writes(journal->members);
        error = is_durable(journal, ticket) ? 0 : journal_commit_locked(journal);
        members_unlock_writes(journal->members);
        done = !shortage_wait(error, &short_since, journal->config->hang_time);
    }
    return error;
}

int journal_begin(struct journal *journal, enum access access, struct meta **meta)
{
    int result;
    while ((result = journal_try_begin(journal, access, meta)) == JOURNAL_CROWDED)
        if ((result = journal_commit(journal)))
            break;
    return result;
}

uint64_t journal_durable_changes(struct journal *journal)
{
    return journal->commits.durable;
}

void journal_owe(struct journal *journal)
{
    journal->commits.owed = true;
}

/* With the write lock. Returns TRAIL_BUSY while the trailing mirror has work. */
static int keep_trailing(struct journal *journal, bool hurry)
{
    if (!journal->standing->session)
        return 0;
    int result = trail_advance(journal, hurry);
    if (result >= 0 && journal->standing->unpublished && members_writable(journal->members)) {
        int error = members_publish(journal->members);
        result = error ? error : result;
    }
    announce_durable(journal);
    return result;
}

int journal_catch_up_locked(struct journal *journal)
{
    int result = trail_wait(journal, TRAIL_LOGGED);
    if (!result)
        result = keep_trailing(journal, false);
    return result < 0 ? result : journal->standing->unpublished ? -EIO : 0;
}

/* Commits go on meanwhile. */
static int await_trailing(struct journal *journal, bool applied)
{
    for (uint64_t goal = 0;; clock_sleep(TRAIL_PAUSE)) {
        members_lock_writes(journal->members);
        goal = goal ? goal : journal->commits.acknowledged;
        int result = keep_trailing(journal, true);
        bool reached = (applied ? journal->mirrors.trail.base : trail_sequence(journal)) >= goal;
        bool published = !journal->standing->unpublished;
        members_unlock_writes(journal->members);
        if (result != TRAIL_BUSY || reached)
            return result < 0 ? result : published ? 0 : -EIO;
    }
}

int journal_catch_up(struct journal *journal)
{
    return await_trailing(journal, false);
}

static int shrink_database(struct journal *journal)
{
    int64_t left = 1;
    while (left > 0) {
        struct meta *meta;
        int error = journal_begin(journal, ACCESS_FREE, &meta);
        if (error)
            return error;
        journal_attempt(journal);
        left = meta_shrink(meta, (unsigned)journal_step(journal));
        if ((error = journal_finish(journal, 0)))
            left = error == JOURNAL_AGAIN ? 1 : error;
    }
    return (int)left;
}

int journal_tidy(struct journal *journal)
{
    int error = shrink_database(journal);
    if (!error && journal->standing->trailing && !(error = journal_commit(journal)))
        error = await_trailing(journal, true);
    members_lock_writes(journal->members);
    if (!error)
        error = journal_commit_locked(journal);
    if (!error)
        error = mirrors_checkpoint(journal);
    if (!error)
        mirrors_trim_logs(journal);
    members_unlock_writes(journal->members);
    return error;
}

void journal_close(struct journal *journal)
{
    const struct mirrors *mirrors = &journal->mirrors;
    if (journal_tidy(journal))
        return;
    members_lock_writes(journal->members);
    if (!trail_wait(journal, TRAIL_APPLIED))
        members_close(journal->members,
                      !mirrors->unverified && !mirrors->lost_pages && !mirrors->pass.verifies);
    members_unlock_writes(journal->members);
}

const char *journal_trouble(struct journal *journal)
{
    const char *obstacle = members_obstacle(journal->members);
    int failure = journal->commits.failure;
    if (obstacle || !failure)
        return obstacle;
    if (is_shortage(failure))
        return "changes cannot be committed for want of memory or file descriptors";
    return failure == -ENOSPC ? "changes cannot be committed, as the members have no room for them"
                              : "changes cannot be committed, as the members do not take them";
}

/* A stop for good has been announced by whoever found the cause. */
static void announce_trouble(struct journal *journal)
{
    const char *trouble = journal_trouble(journal);
    if (journal->config->read_only || journal->standing->stopped ||
        journal->commits.troubled == !!trouble)
        return;
    journal->commits.troubled = trouble;
    event_send(&journal->config->events, trouble ? EVENT_WRITES_STOPPED : EVENT_WRITES_RESUMED,
               NULL, "%s", trouble ? trouble : "changes are committed again");
}

struct wakeup *journal_wakeup(struct journal *journal)
{
    return &journal->wakeup;
}

static uint64_t quiet_at(struct journal *journal, uint64_t commit_time)
{
    return journal->last_change + commit_time / QUIET_SHARE;
}

bool journal_is_due(struct journal *journal, uint64_t since, uint64_t commit_time)
{
    uint64_t now = clock_now();
    return clock_since(now, since) + commit_time / QUIET_SHARE >= commit_time ||
           (now >= quiet_at(journal, commit_time) && now < journal->last_change + commit_time);
}

uint64_t journal_pause(struct journal *journal, uint64_t commit_time)
{
    uint64_t to_quiet = less(quiet_at(journal, commit_time), clock_now());
    return least(journal->config->tick, 1 + (to_quiet ? to_quiet : commit_time / QUIET_SHARE));
}

uint64_t journal_upkeep(struct journal *journal, uint64_t commit_time)
{
    struct commits *commits = &journal->commits;
    uint64_t now = clock_now(), changes = changes_so_far(journal), tick = journal->config->tick;
    announce_trouble(journal);
    if ((journal->mirrors.trail.busy || commits->announced < commits->acknowledged) &&
        members_writable(journal->members)) {
        members_lock_writes(journal->members);
        keep_trailing(journal, commits->unfinished);
        members_unlock_writes(journal->members);
    }
    if (changes != commits->seen_changes) {
        commits->seen_changes = changes;
        commits->quiet_since = now;
        commits->tidy = false;
    }
    bool writable = members_writable(journal->members);
    if (!writable || !is_owed(journal, changes)) {
        commits->dirty_since = now;
        if (writable && !commits->tidy && now - commits->quiet_since >= TICKS_TO_TIDY * tick)
            commits->tidy = !journal_tidy(journal);
        return now - commits->quiet_since;
    }
    if (atomic_exchange(&commits->wanted, false) || commits->unfinished || commits->failure ||
        journal_is_due(journal, commits->dirty_since, commit_time)) {
        commits->dirty_since = now;
        members_lock_writes(journal->members);
        journal_commit_locked(journal);
        members_unlock_writes(journal->members);
    }
    return 0;
}
