/* Making, asking and ending the healing floor's handle. */
#include <stdlib.h>

#include "fs/healing/census.h"
#include "fs/healing/compactor.h"
#include "fs/healing/healer.h"
#include "fs/healing/scrub.h"
#include "fs/healing/task.h"

static int load_pauses(struct healing *healing)
{
    uint64_t paused = 0;
    int error;
    JOURNAL_QUERY(error, healing->journal, meta_setting_get(meta, META_PAUSED, &paused));
    healing->stored_pauses = paused;
    healing->paused = paused & (bit(TASK_KINDS) - 1);
    return error;
}

int healing_new(struct members *members, struct journal *journal, struct stripes *stripes,
                struct healing_config config, struct healing **made)
{
    struct healing *healing = malloc(sizeof *healing);
    if (!healing)
        return -ENOMEM;
    *healing = (struct healing){
        .members = members,
        .config = members_config(members),
        .standing = members_standing(members),
        .journal = journal,
        .stripes = stripes,
        .needs = stripes_needs(stripes),
        .repair_rate = config.repair_rate,
        .spare_time = config.spare_time,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .moved = PTHREAD_COND_INITIALIZER,
        .healer.worker.wakeup = members_alarm(members),
        .compactor.worker.wakeup = &stripes_needs(stripes)->wakeup,
    };
    int error = scrub_recall_last(healing);
    if (healing->config->read_only)
        error = 0;
    else if (!error && !(error = load_pauses(healing)))
        error = scrub_resume(healing);
    if (!error)
        error = pool_start(&healing->healer.pool, "clrgc-move", POOL_MAX_THREADS);
    if (error) {
        healing_free(healing);
        return error;
    }

    *made = healing;
    return 0;
}

int healing_start(struct healing *healing)
{
    int error = worker_start(&healing->healer.worker, "clrgc-heal", healer_round, healing);
    stripes_answer(healing->stripes, 0, false);
    return error ? error
                 : worker_start(&healing->compactor.worker, "clrgc-compact", compactor_round,
                                healing);
}

void healing_ask_to_stop(struct healing *healing)
{
    worker_ask_to_stop(&healing->compactor.worker);
    worker_ask_to_stop(&healing->healer.worker);
}

void healing_stop(struct healing *healing)
{
    worker_stop(&healing->compactor.worker);
    worker_stop(&healing->healer.worker);
    stripes_answer(healing->stripes, UINT64_MAX, false);
    members_request_audit(healing->members, healing->healer.strays); /* by the next mount */
}

void healing_free(struct healing *healing)
{
    if (healing)
        pool_stop(&healing->healer.pool);
    free(healing);
}

void healing_run(struct healing *healing)
{
    struct healer *healer = &healing->healer;
    healer->scrub_next = 0; /* that is for a mount to go on with */

    while (!healer_round(healing) || clock_now() < healer->hold_until)
        clock_sleep(less(healer->hold_until, clock_now()));
    while (healing->compactor.evacuated != healing->needs->damage_noted)
        compactor_round(healing);
}

void healing_report(struct healing *healing, struct healing_report *report)
{
    const struct healer *healer = &healing->healer;
    /* First, so that the rest is no older than the end of the work. */
    report->healer_settled = healer_is_settled(healing);
    report->compactor_settled = compactor_is_settled(healing);
    report->waits_for_members = compactor_waits_for_members(healing);
    report->unmerged = compactor_unmerged(healing);
    report->recompress_error = healing->compactor.recompress_error;
    census_report(healing, report);
    healing_lock(healing);
    for (int kind = 0; kind < TASK_KINDS; kind++) {
        const struct task *task = &healing->tasks[kind];
        report->tasks[kind] = task->progress;
        bool paused = report->tasks[kind].paused =
            task->progress.active && task_is_paused(healing, (enum task_kind)kind);
        if (task->progress.active)
            report->tasks[kind].elapsed_ms =
                ((paused ? task->paused_at : clock_now()) - task->started) / MILLISECOND;
    }
    report->repair = healer->totals;
    report->last_repair = healer->run_totals;

    report->out_of_room = healer->census.out_of_room || healing->compactor.out_of_room;
    healing_unlock(healing);
}
