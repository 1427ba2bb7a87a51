/* Shares out the memory, and books it. */
#include "fs/stripes/budget.h"

#include "fs/base/numbers.h"

#define AMPLE_DATABASE (96 * MIB)

uint64_t budget_for_database(uint64_t memory)
{
    return most(memory / 8, least(memory / 4, AMPLE_DATABASE));
}

/* Two fit beside the shares of the other uses: one fills while the other is written. */
uint64_t budget_for_stripe(uint64_t memory)
{
    return memory / 16 * 5;
}

void budget_init(struct budget *budget, uint64_t memory)
{
    *budget = (struct budget){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .total = memory - budget_for_database(memory),
        .kept = {[BUDGET_DRAFTS] = memory / 8,
                 [BUDGET_WINDOWS] = memory / 16,
                 [BUDGET_DECODING] = memory / 16},
    };
}

static uint64_t room_for(const struct budget *budget, enum budget_use use)
{
    uint64_t room = budget->total;
    for (enum budget_use other = 0; other < BUDGET_USES; other++)
        if (other != use)
            room = less(room, most(budget->held[other], budget->kept[other]));
    return less(most(room, budget->kept[use]), budget->held[use]);
}

uint64_t budget_room(struct budget *budget, enum budget_use use)
{
    pthread_mutex_lock(&budget->lock);
    uint64_t room = room_for(budget, use);
    pthread_mutex_unlock(&budget->lock);
    return room;
}

uint64_t budget_take(struct budget *budget, enum budget_use use, uint64_t wanted, uint64_t needed)
{
    pthread_mutex_lock(&budget->lock);
    uint64_t taken = least(wanted, most(room_for(budget, use), needed));
    budget->held[use] += taken;
    pthread_mutex_unlock(&budget->lock);
    return taken;
}

void budget_give(struct budget *budget, enum budget_use use, uint64_t bytes)
{
    pthread_mutex_lock(&budget->lock);
    budget->held[use] -= bytes;
    pthread_mutex_unlock(&budget->lock);
}
