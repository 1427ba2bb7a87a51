/* Keeps the tasks' progress, and paces the healer. */
#include "fs/healing/task.h"

void task_expect(struct healing *healing, enum task_kind kind, uint64_t bytes)
{
    struct task *task = &healing->tasks[kind];
    healing_lock(healing);
    if (!task->progress.active) {
        task->progress = (struct task_progress){.active = true, .runs = task->progress.runs};
        task->started = task->paused_at = clock_now();
        task->paced_at = kind == TASK_REPAIR ? 0 : task->started;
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

/* With the lock. The time of a pause does not count as the task's. */
static void let_go(struct healing *healing, enum task_kind kind)
{
    struct task *task = &healing->tasks[kind];
    if (task_is_paused(healing, kind))
        task->started += clock_now() - task->paused_at;
    healing->paused &= ~bit(kind);
    healing->cancelled &= ~bit(kind);
}

bool task_finish(struct healing *healing, enum task_kind kind)
{
    struct task *task = &healing->tasks[kind];
    healing_lock(healing);
    bool cancelled = task_is_cancelled(healing, kind);
    let_go(healing, kind);
    bool active = task->progress.active;
    if (active) {
        task->progress.active = false;
        task->progress.total = task->progress.done;
        task->progress.elapsed_ms = (clock_now() - task->started) / MILLISECOND;
        task->progress.runs++;
        task->progress.cancelled = cancelled;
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

bool task_is_paused(struct healing *healing, enum task_kind kind)
{
    return has(healing->paused, kind);
}

bool task_is_cancelled(struct healing *healing, enum task_kind kind)
{
    return has(healing->cancelled, kind);
}

bool task_is_held(struct healing *healing, enum task_kind kind)
{
    return has(healing->paused | healing->cancelled, kind);
}

void task_resume(struct healing *healing, enum task_kind kind)
{
    healing_lock(healing);
    let_go(healing, kind);
    healing_unlock(healing);
}

uint64_t task_delay(struct healing *healing, enum task_kind kind, uint64_t bytes)
{
    struct task *task = &healing->tasks[kind];
    uint64_t rate = healing->repair_rate, now = clock_now();
    healing_lock(healing);
    uint64_t delay = rate && task->paced_at ? less(task->paced_at + bytes * SECOND / rate, now) : 0;
    if (!delay)
        task->paced_at = now;
    healing_unlock(healing);
    return delay;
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
