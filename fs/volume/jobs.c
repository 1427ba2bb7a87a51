/* Pausing, resuming and cancelling background work. */
#include "fs/volume/private.h"

/* Narrows *tasks to those that are under way, or with `paused` to those that are that too. */
static int choose(struct volume *volume, uint64_t *tasks, bool paused, struct problem *why)
{
    struct healing_report report;
    uint64_t named = *tasks;
    healing_report(volume->healing, &report);
    *tasks = 0;
    FOR_EACH (kind, named ? named : bit(TASK_KINDS) - 1)
        *tasks |= (paused ? report.tasks[kind].paused : report.tasks[kind].active) ? bit(kind) : 0;
    if (*tasks)
        return 0;
    return problem_set(why, -ESRCH, named ? "that job is not %s" : "no job is %s",
                       paused ? "paused" : "under way");
}

int volume_pause(struct volume *volume, uint64_t *tasks, bool paused, struct problem *why)
{
    int error = choose(volume, tasks, !paused, why);
    if (error)
        return error;
    FOR_EACH (kind, *tasks)
        healing_pause(volume->healing, (enum task_kind)kind, paused);
    /* On a volume that takes no writes, it holds for this mount. */
    if (members_writable(volume->members) && !healing_store_pauses(volume->healing))
        journal_commit(volume->journal);
    return 0;
}

/* Keeping the old member comes first, so that a crash in between leaves both. */
static int cancel_drain(struct volume *volume, struct problem *why)
{
    struct members *members = volume->members;
    uint64_t seats = volume->standing->draining & volume->standing->online;
    if (!seats)
        return problem_set(why, -EINVAL,
                           "the member that is being drained is out, so it cannot be kept");
    FOR_EACH (seat, seats) {
        int heir = members_heir(members, seat);
        int error = members_set_role(members, seat, SEAT_ACTIVE, -1, why);
        if (!error && heir >= 0 && members_label(members)->seats[heir].role == SEAT_ACTIVE)
            error = members_set_role(members, (unsigned)heir, SEAT_DRAINING, -1, why);
        if (error)
            return error;
    }
    healing_pause(volume->healing, TASK_DRAIN, false);
    return 0;
}

static int cancel_rebalance(struct volume *volume, struct problem *why)
{
    members_set_rebalance(volume->members, false);
    int error = members_publish(volume->members);
    healing_cancel(volume->healing, TASK_REBALANCE);
    return error ? members_refuse(volume->members, error, why) : 0;
}

static int cancel_in_label(struct volume *volume, enum task_kind task, struct problem *why)
{
    members_begin_change(volume->members, false);
    int error = journal_commit_locked(volume->journal);
    if (error)
        members_refuse(volume->members, error, why);
    else
        error = task == TASK_DRAIN ? cancel_drain(volume, why) : cancel_rebalance(volume, why);
    return members_end_change(volume->members, error);
}

struct old_layout {
    struct clrgc_layout present, found;
    uint64_t capacity;
};

static void find_old_layout(void *context, const struct cohort *cohort)
{
    struct old_layout *search = context;
    struct clrgc_layout layout = cohort_layout(cohort);
    if (!layout_equal(&layout, &search->present) && cohort->capacity > search->capacity) {
        search->found = layout;
        search->capacity = cohort->capacity;
    }
}

static int cancel_convert(struct volume *volume, struct problem *why)
{
    struct old_layout search = {.present = members_layout(volume->members)};
    stripes_cohorts(volume->stripes, find_old_layout, &search);
    if (!search.capacity)
        return problem_set(why, -ESRCH, "all data has been converted already");
    return volume_convert(volume, &search.found, why);
}

int volume_cancel(struct volume *volume, uint64_t *tasks, struct problem *why)
{
    int error = choose(volume, tasks, false, why);
    if (error)
        return error;
    if (!(*tasks &= ~bit(TASK_REPAIR)))
        return problem_set(
            why, -EINVAL,
            "a repair cannot be cancelled, as the data would stay at risk: pause it instead");
    if (count_of(*tasks) > 1)
        return problem_set(why, -EINVAL, "several jobs are under way: name one from clrgc status");
    if (!members_writable(volume->members))
        return members_refuse(volume->members, -EROFS, why);
    enum task_kind task = (enum task_kind)next_in(*tasks, 0);
    if (task == TASK_CONVERT)
        return cancel_convert(volume, why);
    if (task == TASK_DRAIN || task == TASK_REBALANCE)
        return cancel_in_label(volume, task, why);
    return healing_cancel(volume->healing, task) ? problem_set(why, -ESRCH, "it has just ended")
                                                 : 0;
}
