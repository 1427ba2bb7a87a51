/* Ends a drain, a sparing or a rebalancing. */
#include "fs/healing/seats.h"

static uint64_t releasable(struct healing *healing, uint64_t seats)
{
    const struct standing *standing = healing->standing;
    struct stripe_totals totals = healing_totals(healing);
    uint64_t data = count_of(standing_staying(standing)) < totals.most_n ? 0 : standing->holding;
    seats &= (data | standing->metadata) & ~(standing->mirrors | standing->trailing) &
             (standing->draining | ~standing->online);
    FOR_EACH (seat, seats)
        if (!totals.stored[seat] && !totals.pending[seat])
            return bit(seat);
    return 0;
}

/* With the write lock. */
static int commit_first(struct healing *healing)
{
    return members_writable(healing->members) ? journal_commit_locked(healing->journal) : -EROFS;
}

bool seats_release(struct healing *healing, uint64_t seats)
{
    seats = releasable(healing, seats);
    if (!seats)
        return false;
    members_begin_change(healing->members, false);
    /* No commit that a crash could go back to may name the seat. */
    bool ready = stripes_close_seats(healing->stripes, seats) && !commit_first(healing) &&
                 !journal_catch_up_locked(healing->journal) && releasable(healing, seats);
    if (ready)
        members_release(healing->members, next_in(seats, 0));
    stripes_close_seats(healing->stripes, 0);
    return members_end_change(healing->members, ready);
}

int seats_end_rebalance(struct healing *healing, uint64_t admissions)
{
    members_lock_writes(healing->members);
    int error = commit_first(healing);
    if (!error && admissions == healing->standing->admissions) {
        members_set_rebalance(healing->members, false);
        error = members_publish(healing->members);
    }
    members_unlock_writes(healing->members);
    return error;
}
