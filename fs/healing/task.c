/* Keeps the tasks' progress, and paces the healer. */
#include "fs/healing/task.h"

void task_expect(struct healing *healing, enum task_kind kind, uint64_t bytes)
{
    struct task *task = &healing->tasks[kind];
    healing_lock(healing);
    if (!task->progress.active) {
        task->progress = (struct task_progress){.active = true, .runs = task->progress.runs};
        task->started = clock_now();
    }
    task->progress.total = task->progress.done + bytes;
    healing_unlock(healing);
}

void task_advance(struct healing *healing, enum task_kind kind, uint64_t bytes)
{
    struct task_progress *progress = &healing->tasks[kind].progress;
    healing_lock(healing);
    progress->done += bytes;
    progress->total = most(progress->total, progress->done);
    healing_unlock(healing);
}

uint64_t task_done(struct healing *healing, enum task_kind kind)
{
    healing_lock(healing);
    uint64_t done = healing->tasks[kind].progress.done;
    healing_unlock(healing);
    return done;
}

bool task_finish(struct healing *healing, enum task_kind kind)
{
    struct task *task = &healing->tasks[kind];
    healing_lock(healing);
    bool active = task->progress.active;
    if (active) {
        task->progress.active = false;
        task->progress.total = task->progress.done;
        task->progress.elapsed_ms = (clock_now() - task->started) / MILLISECOND;
        task->progress.runs++;
    }
    healing_unlock(healing);
    return active;
}

bool task_is_active(struct healing *healing, enum task_kind kind)
{
    healing_lock(healing);
    bool active = healing->tasks[kind].progress.active;
    healing_unlock(healing);
    return active;
}

bool healer_is_settled(struct healing *healing)
{
    return healing->healer.settled_at == healing->healer.worker.wakeup->rings;
}

bool healer_is_outdated(struct healing *healing)
{
    return healing->healer.worker.stopping ||
           healing->healer.census_generation != healing->standing->generation;
}

bool healer_interrupted(struct healing *healing)
{
    const struct healer *healer = &healing->healer;
    uint64_t now = clock_now();
    return healer_is_outdated(healing) || !members_writable(healing->members) ||
           (healer->turn_ends_at && now > healer->turn_ends_at) ||
           (healer->census_rings != healer->worker.wakeup->rings &&
            now - healer->census_at > WORK_PER_CENSUS * healer->census_cost);
}

/* Busy applications bring commits about anyway, and would be held up by more. */
void healer_keep_progress(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    uint64_t now = clock_now();
    if (now - healer->committed_at >= healing->config->tick && !journal_is_busy(healing->journal)) {
        healer->committed_at = now;
        journal_commit_soon(healing->journal);
    }
}

int healer_commit(struct healing *healing)
{
    int error = healing->healer.owes_commit ? stripes_commit(healing->stripes) : 0;
    healing->healer.owes_commit &= error != 0;
    return error;
}
