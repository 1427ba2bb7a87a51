#include "tests/faults/snapshot_steps.h"

#include <errno.h>
#include <stdio.h>

#include "tests/faults/observe.h"
#include "tests/support/seed.h"

static int delete_one(struct history *history, struct volume *volume, const char *name,
                      size_t index, struct step *next)
{
    memmove(next->snapshots + index, next->snapshots + index + 1,
            (--next->snapshot_count - index) * sizeof *next->snapshots);
    snprintf(next->text, sizeof next->text, "delete snapshot %zu", index);
    history_append(history, next);
    int error = snapshots_delete(volume_files(volume), name);
    if (!error && !history->by_file)
        history_acknowledge(history);
    return error;
}

int snapshot_step(struct history *history, struct volume *volume, enum step_kind kind,
                  struct step *next)
{
    struct snapshot_names names;
    char name[FILES_NAME_MAX + 1];
    int error = observe_snapshot_names(volume, &names);
    if (error || names.count != next->snapshot_count)
        return error ? error : -EBADMSG;
    size_t index = seed_below(&history->seed, names.count);
    if (names.count == SNAPSHOTS || (kind == STEP_DELETE_SNAPSHOT && names.count))
        return delete_one(history, volume, names.of[index], index, next);

    bool rolling_back = kind == STEP_ROLLBACK && names.count;
    memcpy(next->snapshots[next->snapshot_count++], next->slots, sizeof next->slots);
    if (rolling_back)
        memcpy(next->slots, next->snapshots[index], sizeof next->slots);
    snprintf(next->text, sizeof next->text, rolling_back ? "roll back to %zu" : "snapshot", index);
    snprintf(name, sizeof name, "%jx", (uintmax_t)seed_next(&history->seed));
    history_append(history, next);
    error = rolling_back ? snapshots_rollback(volume_files(volume), names.of[index], NULL, name)
                         : snapshots_create(volume_files(volume), name);
    if (!error)
        history_acknowledge(history);
    return error;
}
