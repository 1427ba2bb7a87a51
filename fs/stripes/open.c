/* Making, keeping up and ending the stripes' handle. */
#include <stdlib.h>

#include "fs/stripes/commit.h"
#include "fs/stripes/frees.h"
#include "fs/stripes/ledger.h"
#include "fs/stripes/pack.h"
#include "fs/stripes/space.h"
#include "fs/stripes/windows.h"
#include "fs/stripes/writer.h"
#include "meta/reserve.h"

#define TICKS_TO_DROP 2
#define TICKS_TO_SEAL 30
#define TICKS_TO_FREE 600 /* getting fresh memory again would slow the next burst of writes */

int stripes_new(struct members *members, struct journal *journal, struct stripes_config config,
                struct stripes **made)
{
    struct stripes *stripes = malloc(sizeof *stripes);
    if (!stripes)
        return -ENOMEM;
    *stripes = (struct stripes){
        .members = members,
        .config = members_config(members),
        .standing = members_standing(members),
        .journal = journal,
        .memory = config.memory,
        .fsync_by_file = config.fsync_by_file,

        .framer.lock = PTHREAD_MUTEX_INITIALIZER,
        .frames.lock = PTHREAD_MUTEX_INITIALIZER,
        .sizes = config.sizes,
        .coders = {.kernel = config.kernel, .lock = PTHREAD_MUTEX_INITIALIZER},
        .readahead = {.lock = PTHREAD_MUTEX_INITIALIZER, .loaded = PTHREAD_COND_INITIALIZER},
        .needs.wakeup = WAKEUP_INITIALIZER,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .frees.removing = PTHREAD_MUTEX_INITIALIZER,
    };
    stripes->space.reserved = reserve_total(journal_lock(journal));
    journal_unlock(journal);
    budget_init(&stripes->budget, config.memory);
    buffer_set_budget(stripes->budget.total);
    const struct coder *coder;
    int error = stripes_coder(stripes, NULL, &coder);
    if (!error && (writer_start(stripes) || stripes_set_compression(stripes, config.compression) ||
                   windows_start(stripes)))
        error = -EAGAIN;
    if (error) {
        stripes_free(stripes);
        return error;
    }
    journal_listen(journal, (struct journal_listener){stripes, commit_prepare, frees_release});
    *made = stripes;
    return 0;
}

int stripes_load(struct stripes *stripes)
{
    int error = writer_load(stripes);
    stripes_lock(stripes);
    struct meta *meta = journal_lock(stripes->journal);
    if (!error)
        error = ledger_load(stripes, meta);
    if (!error)
        error = reserve_load(meta);
    journal_unlock(stripes->journal);
    stripes_unlock(stripes);
    stripes_review(stripes);
    /* That is all of a small volume. */
    if (!error)
        error = stripes_count(stripes);
    return error == -EBADMSG ? -EIO : error < 0 ? error : 0;
}

void stripes_free(struct stripes *stripes)
{
    if (!stripes)
        return;
    windows_close(stripes);
    pool_stop(&stripes->packer.pool);
    writer_close(stripes);
    frame_cache_drop(&stripes->frames);
    framer_free_idle(&stripes->framer);
    coders_free(&stripes->coders);
    ledger_close(&stripes->ledger);
    free(stripes->frees.shards);
    free(stripes);
    buffer_free_idle();
}

bool stripes_upkeep(struct stripes *stripes, uint64_t quiet)
{
    uint64_t now = clock_now(), tick = stripes->config->tick;
    if (clock_since(now, journal_last_use(stripes->journal)) > TICKS_TO_DROP * tick) {
        windows_drop(stripes);
        frame_cache_drop(&stripes->frames);
        if (quiet >= TICKS_TO_FREE * tick) {
            framer_free_idle(&stripes->framer);
            buffer_free_idle();
        }
    }
    stripes_lock(stripes);
    space_review(stripes);
    bool staged = *writer_staging(stripes);
    stripes_unlock(stripes);
    if (quiet >= TICKS_TO_SEAL * tick && staged &&
        now - stripes->sealed_at >= TICKS_TO_SEAL * tick && members_writable(stripes->members)) {
        stripes->sealed_at = now;
        stripes_seal_next(stripes);
        stripes_commit(stripes);
    }
    return frees_remove_some(stripes);
}

void stripes_space(struct stripes *stripes, uint64_t *total, uint64_t *available)
{
    uint64_t held = 0, room = 0;
    stripes_lock(stripes);
    writer_usage(stripes, &held, &room);
    room += space_available(stripes);
    *total = stripes->totals.capacity + held + room;
    *available = less(least(room + space_dead_bytes(stripes), *total), space_set_aside(stripes));
    stripes_unlock(stripes);
}

struct budget *stripes_budget(struct stripes *stripes)
{
    return &stripes->budget;
}

int stripes_compression(struct stripes *stripes)
{
    return stripes->compression;
}

struct framer *stripes_framer(struct stripes *stripes)
{
    return &stripes->framer;
}

struct stripe_needs *stripes_needs(struct stripes *stripes)
{
    return &stripes->needs;
}
