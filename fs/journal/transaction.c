/* The journal's lock, and the one gate that all changes pass. */
#include "fs/journal/private.h"

#define TIGHT_PAGES 4096

struct meta *journal_lock(struct journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    journal->changes_at_begin = meta_changes(journal->meta);
    return journal->meta;
}

void journal_unlock(struct journal *journal)
{
    if (meta_broken(journal->meta))
        members_stop_writes(journal->members, meta_error(journal->meta));
    atomic_store_explicit(&journal->page_count, pages_count(journal->pages), memory_order_relaxed);
    atomic_store_explicit(&journal->stored_count, pages_stored_count(journal->pages),
                          memory_order_relaxed);
    pthread_mutex_unlock(&journal->lock);
}

void journal_commit_soon(struct journal *journal)
{
    journal->commits.wanted = true;
    wakeup_ring(&journal->wakeup);
}

/* Whether the next commit can take no more. */
static bool is_crowded(struct journal *journal)
{
    uint64_t limit = journal->limits.commit;
    bool tight = pages_count(journal->pages) + TIGHT_PAGES > journal->limits.grow_pages;
    uint64_t backlog = meta_backlog(journal->meta, tight ? 0 : limit / 4);
    /* A commit that starts early enough holds no application up. */
    if (backlog >= limit / 2 && !journal->commits.wanted)
        journal_commit_soon(journal);
    return backlog + journal->commits.doubted >= limit;
}

bool journal_has_room(struct journal *journal, enum access access)
{
    uint64_t limit = access == ACCESS_GROW     ? journal->limits.grow_pages
                     : access == ACCESS_CHANGE ? journal->limits.change_pages
                                               : UINT64_MAX;
    return pages_count(journal->pages) < limit;
}

static int admit(struct journal *journal, enum access access)
{
    if (members_writable(journal->members)) {
        if (is_crowded(journal))
            return JOURNAL_CROWDED;
        return journal_has_room(journal, access) ? 0 : -ENOSPC;
    }
    if (access != ACCESS_NOTE || !mirrors_are_readable(journal))
        return -EROFS;
    return journal->config->read_only || !is_crowded(journal) ? 0 : -EROFS;
}

int journal_try_begin(struct journal *journal, enum access access, struct meta **meta)
{
    *meta = journal_lock(journal);
    int result = access == ACCESS_READ ? 0 : admit(journal, access);
    if (meta_broken(*meta))
        result = -EIO;
    if (result)
        journal_unlock(journal);
    return result;
}

void journal_attempt(struct journal *journal)
{
    meta_attempt(journal->meta);
}

int journal_conclude(struct journal *journal, int result)
{
    return meta_conclude(journal->meta) ? JOURNAL_AGAIN : result;
}

int journal_end(struct journal *journal, int result)
{
    result = journal_conclude(journal, result);
    if (result < 0 && result != JOURNAL_AGAIN &&
        meta_changes(journal->meta) != journal->changes_at_begin)
        meta_break(journal->meta);
    journal_unlock(journal);
    return result;
}

struct meta *journal_read(struct journal *journal)
{
    meta_attempt(journal_lock(journal));
    return journal->meta;
}

int journal_step(struct journal *journal)
{
    return (int)clamp(journal->limits.commit / JOURNAL_EXTENT_BYTES, 1, JOURNAL_MAX_STEP);
}

void mirrors_suspect(struct journal *journal)
{
    journal->mirrors.unverified = true;
    wakeup_ring(members_alarm(journal->members));
}

bool mirrors_are_readable(struct journal *journal)
{
    return (journal->standing->mirrors | journal->standing->trailing) & journal->standing->readable;
}

struct journal_limits *journal_limits(struct journal *journal)
{
    return &journal->limits;
}

void journal_usage(struct journal *journal, struct journal_usage *usage)
{
    uint64_t live = journal->standing->mirrors | journal->standing->trailing;
    uint64_t since = journal->standing->trailing ? journal->mirrors.trail.behind_since : 0;
    usage->lag = since ? clock_since(clock_now(), since) : 0;
    usage->pages = journal->page_count;
    usage->stored_pages = journal->stored_count;
    usage->unfinished = journal->commits.unfinished;
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        usage->logs[seat] = has(live, seat) ? journal->mirrors.of[seat].log_size : 0;
}
