/* What the admin can do to a task that is under way. */
#include "fs/healing/private.h"

#include "fs/healing/task.h"
#include "meta/meta.h"

#define LASTING_PAUSES (~(bit(TASK_REPAIR) | bit(TASK_COMPACT)))

static void wake_both(struct healing *healing)
{
    wakeup_ring(members_alarm(healing->members));
    wakeup_ring(&healing->needs->wakeup);
}

void healing_expect(struct healing *healing, enum task_kind task, uint64_t bytes)
{
    task_resume(healing, task);
    if (bytes || !task_is_active(healing, task))
        task_expect(healing, task, bytes);
    wake_both(healing);
}

void healing_compact(struct healing *healing, bool recompress)
{
    task_resume(healing, TASK_COMPACT);
    if (recompress) {
        healing->compactor.recompress_error = 0;
        healing->compactor.recompress = true;
    }
    healing->compactor.requested = true;
    healing_expect(healing, TASK_COMPACT, 0);
}

static int hold(struct healing *healing, enum task_kind kind, atomic_uint_least64_t *set)
{
    struct task *task = &healing->tasks[kind];
    healing_lock(healing);
    bool active = task->progress.active;
    if (active && !task_is_paused(healing, kind))
        task->paused_at = clock_now();
    *set |= active ? bit(kind) : 0;
    healing_unlock(healing);
    wake_both(healing);
    return active ? 0 : -ESRCH;
}

int healing_pause(struct healing *healing, enum task_kind task, bool paused)
{
    if (paused && task == TASK_REPAIR)
        healing->troubled_at_pause = healing_troubled_seats(healing);
    if (paused)
        return hold(healing, task, &healing->paused);
    if (!task_is_active(healing, task))
        return -ESRCH;
    task_resume(healing, task);
    wake_both(healing);
    return 0;
}

int healing_cancel(struct healing *healing, enum task_kind task)
{
    return hold(healing, task, &healing->cancelled);
}

static int try_store_pauses(struct healing *healing)
{
    struct meta *meta;
    int error = journal_begin(healing->journal, ACCESS_FREE, &meta);
    if (error)
        return error;
    uint64_t paused = healing->paused & LASTING_PAUSES;
    journal_attempt(healing->journal);
    error = journal_conclude(healing->journal, meta_setting_put(meta, META_PAUSED, paused));
    if (!error)
        healing->stored_pauses = paused;
    return journal_finish(healing->journal, error);
}

int healing_store_pauses(struct healing *healing)
{
    int error = 0;
    if (healing->stored_pauses != (healing->paused & LASTING_PAUSES))
        RETRY(error, try_store_pauses(healing));
    return error;
}

bool healing_is_running(struct healing *healing, enum task_kind task)
{
    return task_is_active(healing, task) && !task_is_paused(healing, task);
}

void healing_tune(struct healing *healing, struct healing_config config)
{
    healing->repair_rate = config.repair_rate;
    healing->spare_time = config.spare_time;
    wake_both(healing);
}
