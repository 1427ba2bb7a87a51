/*
 * The memory for stripes' bytes. Each use has a share that the others leave alone, and may borrow
 * the rest. Nobody waits here: who gets less than it wanted works in smaller steps. With any locks.
 */
#ifndef FS_STRIPES_BUDGET_H
#define FS_STRIPES_BUDGET_H

#include <pthread.h>
#include <stdint.h>

enum budget_use {
    BUDGET_DRAFTS,
    BUDGET_WINDOWS,
    BUDGET_DECODING, /* repair, scrub and degraded reads */
    BUDGET_USES,
};

struct budget {
    pthread_mutex_t lock;
    uint64_t total, kept[BUDGET_USES], held[BUDGET_USES];
};

void budget_init(struct budget *budget, uint64_t memory);

/* The part of `memory` that is left to the database, and the most for all shards of one stripe. */
uint64_t budget_for_database(uint64_t memory);
uint64_t budget_for_stripe(uint64_t memory);

uint64_t budget_room(struct budget *budget, enum budget_use use);

/* Returns what it has booked: as much of `wanted` as there is, but `needed` in any case. */
uint64_t budget_take(struct budget *budget, enum budget_use use, uint64_t wanted, uint64_t needed);
void budget_give(struct budget *budget, enum budget_use use, uint64_t bytes);

#endif
