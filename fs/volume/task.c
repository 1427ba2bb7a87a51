#include "fs/volume/task.h"

#include "fs/volume/state.h"

#define PAUSE_PER_WORK 2

void task_expect(struct volume *volume, enum task_kind kind, uint64_t bytes)
{
    struct task *task = &volume->tasks[kind];
    if (!task->progress.active) {
        task->progress = (struct task_progress){.active = true, .runs = task->progress.runs};
        task->started = clock_now();
    }
    task->progress.total = task->progress.done + bytes;
}

void task_advance(struct volume *volume, enum task_kind kind, uint64_t bytes)
{
    struct task_progress *progress = &volume->tasks[kind].progress;
    progress->done += bytes;
    progress->total = most(progress->total, progress->done);
}

bool task_finish(struct volume *volume, enum task_kind kind)
{
    struct task *task = &volume->tasks[kind];
    if (!task->progress.active)
        return false;
    task->progress.active = false;
    task->progress.total = task->progress.done;
    task->progress.elapsed_ms = (clock_now() - task->started) / MILLISECOND;
    task->progress.runs++;
    return true;
}

bool task_applications_busy(struct volume *volume)
{
    return clock_since(clock_now(), volume->last_use) < volume_tick(volume) / 10;
}

void task_yield(struct volume *volume, struct worker *worker, uint64_t start)
{
    uint64_t now = clock_now();
    uint64_t until = now + least(PAUSE_PER_WORK * (now - start), volume_tick(volume));
    for (; now < until && task_applications_busy(volume) && !worker_stopping(worker);
         now = clock_now())
        worker_pause(worker, least(until - now, volume_tick(volume) / 10));
}
