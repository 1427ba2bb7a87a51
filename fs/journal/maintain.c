/* Keeps r+1 good mirrors: makes new ones, mends pages and retires those that are not needed. */
#include "fs/journal/maintain.h"

#include "fs/journal/compare.h"
#include "fs/journal/mirror_io.h"
#include "fs/journal/mirrors.h"
#include "fs/journal/plan.h"
#include "fs/journal/trail.h"

/* The good copies may have been on a member that was just leaving, or that has come back since. */
static bool loss_is_in_doubt(struct journal *journal)
{
    return journal->mirrors.loss_generation &&
           journal->mirrors.loss_generation != journal->standing->generation;
}

bool mirrors_need_maintenance(struct journal *journal)
{
    struct mirror_plan plan = plan_mirrors(journal);
    return loss_is_in_doubt(journal) || journal->mirrors.unverified || journal->mirrors.pass.next ||
           plan.invite || plan.retire || plan.demote || plan.promote;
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
    const struct standing *standing = journal->standing;
    seats &=
        standing->online & ~(standing->mirrors | standing->trailing | journal->mirrors.joining);
    if (!seats || !members_writable(journal->members) || standing->unpublished)
        return;
    journal->mirrors.leftovers &= ~seats;
    run_on(journal, seats, mirror_remove_add);
}

/* With the write lock. */
static void clear_if_enough(struct journal *journal, uint64_t seats)
{
    if (count_of(journal->standing->mirrors & journal->standing->online) >=
            mirrors_wanted(journal) &&
        !mirrors_lack_trailing(journal))
        clear(journal, seats);
}

void mirrors_clear(struct journal *journal, uint64_t seats)
{
    members_lock_writes(journal->members);
    clear_if_enough(journal, seats);
    members_unlock_writes(journal->members);
}

/* With the write lock. */
static int retire(struct journal *journal, uint64_t seats)
{
    uint64_t retired = plan_mirrors(journal).retire & seats;
    mirrors_drop(journal, retired);
    int error = journal->standing->session && journal->standing->unpublished
                    ? members_publish(journal->members)
                    : 0;
    clear(journal, retired);
    return error;
}

/* With the write lock. */
static int invite(struct journal *journal)
{
    uint64_t seats = plan_mirrors(journal).invite;
    journal->mirrors.pass.invited |= seats;
    journal->mirrors.joining |= seats;
    return run_on(journal, seats, mirror_create_add);
}

int mirrors_found(struct journal *journal)
{
    struct mirrors *mirrors = &journal->mirrors;
    int error = invite(journal);
    uint64_t invited = mirrors->pass.invited;
    members_set_mirrors(journal->members, mirrors->joining, 0);
    mirrors->joining = mirrors->pass.invited = 0;
    return error || journal->standing->mirrors == invited ? error : -EIO;
}

/* With the write lock. The checkpoint leaves nothing that depends on a log, which may be bad. */
static int prepare(struct journal *journal)
{
    int error = members_writable(journal->members) ? 0 : -EAGAIN;
    if (!error && plan_mirrors(journal).promote)
        error = trail_promote(journal);
    if (!error)
        error = mirrors_checkpoint(journal);
    if (!error)
        error = mirrors_sync(journal, NULL);
    /* No current mirror takes writes. */
    if ((error == -EIO || error == -ENOSPC) && journal->standing->trailing)
        trail_promote(journal);
    if (!error)
        error = retire(journal, ~journal->standing->online);
    return error ? error : invite(journal);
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
    members_set_mirrors(journal->members, journal->standing->mirrors | mirrors->joining,
                        journal->standing->trailing);
    return 0;
}

/* With the write lock. Those that were invited and have failed are left alone for a while. */
static void note_refusals(struct journal *journal)
{
    struct mirrors *mirrors = &journal->mirrors;
    const struct standing *standing = journal->standing;
    uint64_t refused =
        mirrors->pass.invited & ~(standing->mirrors | standing->trailing | mirrors->joining);
    if (!refused)
        return;
    mirrors->pass.invited &= ~refused;
    mirrors->refused |= refused;
    mirrors->refused_at = clock_now();
    clear(journal, refused);
}

/*
 * With the write lock. A pass that is under way starts over for a mirror that is lost meanwhile,
 * and for pages that it may have given up wrongly.
 */
static int begin_pass(struct journal *journal)
{
    struct comparison *pass = &journal->mirrors.pass;
    note_refusals(journal);
    struct mirror_plan plan = plan_mirrors(journal);
    bool in_doubt = loss_is_in_doubt(journal);
    if (pass->next && !plan.invite && !plan.promote && !in_doubt)
        return 0;
    pass->verifies |= atomic_exchange(&journal->mirrors.unverified, false) || in_doubt ||
                      journal->mirrors.lost_pages;
    pass->lost_pages = 0;
    journal->mirrors.loss_generation = 0;
    int error = prepare(journal);
    /* One that is to go may have the only good copy of a page. */
    pass->next = pass->verifies || pass->invited || plan_mirrors(journal).retire;
    return error;
}

/* With the write lock. */
static int demote(struct journal *journal)
{
    uint64_t seat = plan_mirrors(journal).demote;
    int error = seat ? mirrors_checkpoint(journal) : 0;
    if (error || !(seat & journal->standing->mirrors))
        return error;
    trail_demote(journal, next_in(seat, 0));
    return journal->standing->trailing ? members_publish(journal->members) : -EAGAIN;
}

/* With the write lock. */
static int end_pass(struct journal *journal, int error)
{
    struct mirrors *mirrors = &journal->mirrors;
    struct comparison *pass = &mirrors->pass;
    bool in_doubt = loss_is_in_doubt(journal);
    if (!error && pass->invited)
        error = finish_joining(journal);
    mirrors->joining = 0;
    note_refusals(journal);
    if (!error)
        error = retire(journal, pass->next ? UINT64_MAX : 0);
    if (!error)
        error = demote(journal);
    if (!error && !pass->lost_pages)
        clear_if_enough(journal, mirrors->leftovers);
    FOR_EACH (seat, pass->faulty)
        members_count_checksum_error(journal->members, seat, "its mirror of the metadata");
    if (!error && pass->next && !pass->lost_pages)
        mirrors->lost_pages = false;
    if (pass->lost_pages && !in_doubt && !atomic_exchange(&mirrors->lost_pages, true))
        event_send(&journal->config->events, EVENT_DATA_LOST, NULL,
                   "pages of the metadata are bad on every mirror");
    if (error && pass->verifies)
        mirrors->unverified = true;
    pass->verifies = false;
    pass->invited = pass->faulty = 0;
    pass->next = 0;
    return error;
}

int mirrors_maintain(struct journal *journal, struct worker *worker)
{
    struct comparison *pass = &journal->mirrors.pass;
    members_lock_writes(journal->members);
    int result = begin_pass(journal);
    members_unlock_writes(journal->members);
    uint64_t generation = journal->standing->generation;
    if (!result && pass->next)
        result = mirrors_compare(journal, worker, pass);
    if (pass->lost_pages && !journal->mirrors.loss_generation)
        journal->mirrors.loss_generation = generation;
    if (result > 0 || (!result && loss_is_in_doubt(journal)))
        return 1;
    members_lock_writes(journal->members);
    result = end_pass(journal, result);
    members_unlock_writes(journal->members);
    return result;
}

int mirrors_check(struct journal *journal, uint64_t *faulty, uint64_t *lost_pages)
{
    struct comparison pass = {.next = 1, .faulty = journal->mirrors.damaged};
    int result;
    while ((result = mirrors_compare(journal, NULL, &pass)) > 0)
        continue;
    *faulty = pass.faulty;
    *lost_pages = pass.lost_pages;
    return result;
}

bool mirrors_have_lost_pages(struct journal *journal)
{
    return journal->mirrors.lost_pages;
}
