/* When applications last used the volume, and how background work makes way for them. */
#include "fs/journal/private.h"

#define PAUSE_PER_WORK 2

void journal_note_use(struct journal *journal, bool changing)
{
    uint64_t now = clock_now();
    journal->last_use = now;
    if (changing)
        journal->last_change = now;
}

uint64_t journal_last_use(struct journal *journal)
{
    return journal->last_use;
}

uint64_t journal_last_change(struct journal *journal)
{
    return journal->last_change;
}

bool journal_is_busy(struct journal *journal)
{
    return clock_since(clock_now(), journal->last_use) < journal->config->tick / 10;
}

void journal_yield(struct journal *journal, struct worker *worker, uint64_t start)
{
    uint64_t now = clock_now(), tick = journal->config->tick;
    uint64_t until = now + least(PAUSE_PER_WORK * (now - start), tick);
    for (; now < until && journal_is_busy(journal) && !worker->stopping; now = clock_now())
        worker_pause(worker, least(until - now, tick / 10));
}
