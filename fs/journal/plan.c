/* Chooses the members that get, keep and lose a mirror. */
#include "fs/journal/plan.h"

#define TICKS_TO_RETRY 10
/*
 * Room beside the database, in limits of the log. It and a part of the size must last while a
 * mirror is copied elsewhere. The gap keeps one from going to and fro.
 */
#define LOGS_TO_KEEP 4
#define LOGS_TO_TAKE 8

unsigned mirrors_wanted(struct journal *journal)
{
    return (unsigned)least(journal->standing->most_r + 1,
                           count_of(standing_staying(journal->standing)));
}

bool mirrors_lack_trailing(struct journal *journal)
{
    const struct standing *standing = journal->standing;
    return !((standing->mirrors | standing->trailing) & standing->online & ~standing->metadata);
}

uint64_t mirrors_room_needed(uint64_t database, uint64_t log_limit)
{
    return database + database / 8 + LOGS_TO_TAKE * log_limit;
}

uint64_t mirrors_roomy_hosts(struct journal *journal)
{
    const struct standing *standing = journal->standing;
    uint64_t hosts = standing->metadata & standing->online;
    if (!hosts)
        return 0;
    struct member_space spaces[VOLUME_MAX_MEMBERS];
    uint64_t size = (uint64_t)journal->page_count * PAGE_BYTES, log = journal->limits.log;
    hosts &= members_space(journal->members, spaces);
    FOR_EACH (seat, hosts) {
        bool mirror = has(standing->mirrors | journal->mirrors.joining, seat);
        uint64_t own =
            (uint64_t)journal->stored_count * PAGE_BYTES + journal->mirrors.of[seat].log_size;
        uint64_t needed = mirror ? less(size + size / 16 + LOGS_TO_KEEP * log, own)
                                 : mirrors_room_needed(size, log);
        if (spaces[seat].free < needed || (!mirror && spaces[seat].free_files < 2))
            hosts &= ~bit(seat);
    }
    return hosts;
}

/*
 * Of those with room, best a device that has no mirror yet, then a fast member, then one that is
 * not being filled, so that the old disks alone stay a whole volume, and then the one with most
 * room.
 */
static unsigned choose_host(struct journal *journal, uint64_t choice, uint64_t taken)
{
    struct member_space spaces[VOLUME_MAX_MEMBERS];
    uint64_t usual, slow = members_slow(journal->members, &usual), best_score = 0;
    uint64_t needed = (uint64_t)journal->page_count * PAGE_BYTES + 3 * journal->limits.log;
    unsigned best = next_in(choice, 0);
    choice &= members_space(journal->members, spaces);
    FOR_EACH (seat, choice) {
        uint64_t room = spaces[seat].free / most(count_of(spaces[seat].sharers), 1);
        uint64_t score = least(room / MIB, bit(59)) + 1;
        score |= has(journal->standing->behind | journal->standing->unfilled, seat) ? 0 : bit(60);
        score |= has(slow, seat) ? 0 : bit(61);
        score |= spaces[seat].sharers & taken ? 0 : bit(62);
        score |= room >= needed && spaces[seat].free_files > 1 ? bit(63) : 0;
        if (score > best_score)
            best = seat, best_score = score;
    }
    return best;
}

static void invite(struct journal *journal, uint64_t hosts, uint64_t count,
                   struct mirror_plan *plan)
{
    const struct mirrors *mirrors = &journal->mirrors;
    uint64_t taken = journal->standing->mirrors | journal->standing->trailing | mirrors->joining;
    /* Not in a pass, which would have to start over each time. */
    bool retry = !mirrors->pass.next && clock_since(clock_now(), mirrors->refused_at) >
                                            TICKS_TO_RETRY * journal->config->tick;
    hosts &= ~taken & ~(retry ? 0 : mirrors->refused);
    for (; count && hosts & ~plan->invite; count--)
        plan->invite |= bit(choose_host(journal, hosts & ~plan->invite, taken | plan->invite));
}

static uint64_t at_most(uint64_t seats, uint64_t count)
{
    while (count_of(seats) > count)
        seats &= seats - 1;
    return seats;
}

/* So many should be on data members, beside those on metadata members. */
static uint64_t data_mirrors_wanted(unsigned wanted, uint64_t on_metadata)
{
    return most(less(wanted, count_of(on_metadata)), 1);
}

struct mirror_plan plan_mirrors(struct journal *journal)
{
    const struct standing *standing = journal->standing;
    struct mirror_plan plan = {0};
    unsigned wanted = mirrors_wanted(journal);
    uint64_t live = standing->mirrors, joining = journal->mirrors.joining;
    uint64_t fast_hosts = mirrors_roomy_hosts(journal) & ~standing->draining,
             slow_hosts = standing_staying(standing);
    uint64_t fast = at_most(live & fast_hosts, wanted), trailing = standing->trailing & slow_hosts;
    uint64_t slow_wanted = data_mirrors_wanted(wanted, fast);
    uint64_t slow = trailing | at_most(live & slow_hosts, slow_wanted - count_of(trailing));
    if (count_of(fast) < wanted || !trailing)
        plan.promote = standing->trailing;
    if (wanted && count_of(fast) == wanted && !standing->trailing)
        plan.demote = slow;
    if (wanted && count_of(slow) == slow_wanted && !plan.promote)
        plan.retire = live & ~fast & ~slow;
    else if (live & standing->online)
        plan.retire = live & ~standing->online;
    fast |= joining & fast_hosts;
    invite(journal, fast_hosts, less(wanted, count_of(fast)), &plan);
    invite(journal, slow_hosts,
           less(data_mirrors_wanted(wanted, fast | plan.invite),
                count_of(slow | (joining & slow_hosts))),
           &plan);
    return plan;
}
