/* Keeps r+1 good mirrors: makes new ones, mends pages and retires those that are not needed. */
#include "fs/journal/maintain.h"

#include "fs/journal/compare.h"
#include "fs/journal/mirror_io.h"
#include "fs/journal/mirrors.h"

#define TICKS_TO_RETRY 10

unsigned mirrors_wanted(struct journal *journal)
{
    return (unsigned)least(journal->standing->most_r + 1,
                           count_of(standing_staying(journal->standing)));
}

static uint64_t candidates(struct journal *journal)
{
    struct mirrors *mirrors = &journal->mirrors;
    bool retry =
        clock_since(clock_now(), mirrors->refused_at) > TICKS_TO_RETRY * journal->config->tick;
    return standing_staying(journal->standing) & ~journal->standing->mirrors &
           ~(retry ? 0 : mirrors->refused);
}

/* The live mirrors that can go: those that are out, and those that others make superfluous. */
static uint64_t superfluous(struct journal *journal)
{
    uint64_t live = journal->standing->mirrors, kept = live & standing_staying(journal->standing);
    unsigned wanted = mirrors_wanted(journal);
    if (!wanted || count_of(kept) < wanted)
        return live & journal->standing->online ? live & ~journal->standing->online : 0;
    while (count_of(kept) > wanted)
        kept &= kept - 1;
    return live & ~kept;
}

static unsigned lacking(struct journal *journal)
{
    uint64_t good = journal->standing->mirrors & standing_staying(journal->standing);
    return (unsigned)least(less(mirrors_wanted(journal), count_of(good)),
                           count_of(candidates(journal)));
}

bool mirrors_need_maintenance(struct journal *journal)
{
    return journal->mirrors.unverified || lacking(journal) || superfluous(journal);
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

static int run_on(struct journal *journal, uint64_t seats,
                  struct job *(*add)(struct batch *, struct disk *))
{
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_write(journal->members, seats, &disks);
    FOR_EACH (seat, seats)
        job_for_seat(add(batch, disks.of[seat]), seat);
    disks_release(&disks);
    int error = mirrors_write(journal, batch);
    batch_release(batch);
    return error;
}

/* With the write lock. A former mirror's files may go once no label of today lists it. */
static void clear(struct journal *journal, uint64_t seats)
{
    seats &= journal->standing->online & ~journal->standing->mirrors & ~journal->mirrors.joining;
    if (seats && members_writable(journal->members) && !journal->standing->unpublished)
        run_on(journal, seats, mirror_remove_add);
}

void mirrors_clear(struct journal *journal, uint64_t seats)
{
    members_lock_writes(journal->members);
    if (count_of(journal->standing->mirrors & journal->standing->online) >= mirrors_wanted(journal))
        clear(journal, seats);
    members_unlock_writes(journal->members);
}

/* With the write lock. */
static int retire(struct journal *journal, uint64_t seats)
{
    uint64_t retired = superfluous(journal) & seats;
    mirrors_drop(journal, retired);
    int error = journal->standing->session && journal->standing->unpublished
                    ? members_publish(journal->members)
                    : 0;
    clear(journal, retired);
    return error;
}

/* With the write lock. */
static int invite(struct journal *journal, uint64_t *invited)
{
    for (unsigned count = lacking(journal); count && candidates(journal) & ~*invited; count--)
        *invited |= bit(choose_host(journal, candidates(journal) & ~*invited,
                                    journal->standing->mirrors | *invited));
    journal->mirrors.joining = *invited;
    return run_on(journal, *invited, mirror_create_add);
}

int mirrors_found(struct journal *journal)
{
    uint64_t invited = 0;
    int error = invite(journal, &invited);
    members_set_mirrors(journal->members, journal->mirrors.joining);
    journal->mirrors.joining = 0;
    return error || journal->standing->mirrors == invited ? error : -EIO;
}

/* With the write lock. The checkpoint leaves nothing that depends on a log, which may be bad. */
static int prepare(struct journal *journal, uint64_t *invited)
{
    int error = members_writable(journal->members) ? mirrors_checkpoint(journal) : -EAGAIN;
    if (!error)
        error = mirrors_sync(journal, NULL);
    if (!error)
        error = retire(journal, ~journal->standing->online);
    return error ? error : invite(journal, invited);
}

/* With the write lock. */
static int finish_joining(struct journal *journal)
{
    struct mirrors *mirrors = &journal->mirrors;
    int error = members_writable(journal->members) ? mirrors_checkpoint(journal) : -EAGAIN;
    if (error || !mirrors->joining)
        return error;
    FOR_EACH (seat, mirrors->joining) {
        struct mirror *mirror = &mirrors->of[seat];
        mirror->base = mirror->sequence = mirrors->stored_sequence;
        mirror->tail = 0;
        mirror->log_size = MIRROR_LOG_BALLAST;
    }
    members_set_mirrors(journal->members, journal->standing->mirrors | mirrors->joining);
    return 0;
}

int mirrors_maintain(struct journal *journal, struct worker *worker)
{
    struct mirrors *mirrors = &journal->mirrors;
    uint64_t invited = 0, faulty = 0, lost_pages = 0;
    bool verify = atomic_exchange(&mirrors->unverified, false);
    members_lock_writes(journal->members);
    int error = prepare(journal, &invited);
    members_unlock_writes(journal->members);
    /* One that is to go may have the only good copy of a page. */
    bool compared = !error && (verify || invited || superfluous(journal));
    if (compared)
        error = mirrors_compare(journal, worker, &faulty, &lost_pages);

    members_lock_writes(journal->members);
    if (!error && invited)
        error = finish_joining(journal);
    mirrors->joining = 0;
    if (!error)
        error = retire(journal, compared ? UINT64_MAX : 0);
    if (invited & ~journal->standing->mirrors) {
        mirrors->refused |= invited & ~journal->standing->mirrors;
        mirrors->refused_at = clock_now();
        clear(journal, invited);
    }
    members_unlock_writes(journal->members);

    FOR_EACH (seat, faulty)
        members_count_checksum_error(journal->members, seat, "its mirror of the metadata");
    if (lost_pages && !atomic_exchange(&mirrors->lost_pages, true))
        event_send(&journal->config->events, EVENT_DATA_LOST, NULL,
                   "pages of the metadata are bad on every mirror");
    if (error && verify)
        mirrors->unverified = true;
    return error;
}

int mirrors_check(struct journal *journal, uint64_t *faulty, uint64_t *lost_pages)
{
    int error = mirrors_compare(journal, NULL, faulty, lost_pages);
    *faulty |= journal->mirrors.damaged;
    return error;
}

bool mirrors_have_lost_pages(struct journal *journal)
{
    return journal->mirrors.lost_pages;
}
