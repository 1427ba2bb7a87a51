/* The steps that take, delete and roll back snapshots, and what they must hold. */
#include "fs/files/snapshots.h"

#include <inttypes.h>

#include "tests/life/steps.h"

static void forget(struct life_snapshot *snapshot)
{
    if (snapshot->state != SNAPSHOT_NONE)
        model_release(&snapshot->model);
    snapshot->state = SNAPSHOT_NONE;
}

/* Tells its files where they are. */
static int locate(struct life_snapshot *snapshot, struct volume *volume)
{
    struct stat root;
    int error = files_lookup(volume_files(volume), FILES_SNAPSHOTS, snapshot->name, &root);
    if (error)
        return error;
    files_forget(volume_files(volume), root.st_ino, 1);
    for (unsigned i = 0; i < MODEL_FILES; i++)
        snapshot->model.files[i].root = root.st_ino;
    return 0;
}

void snapshots_settle(struct life *life)
{
    for (struct life_snapshot *snapshot = life->snapshots;
         snapshot < life->snapshots + LIFE_SNAPSHOTS; snapshot++) {
        int error = snapshot->state == SNAPSHOT_UNSURE ? locate(snapshot, life->volume) : -EAGAIN;
        if (error == -ENOENT)
            forget(snapshot);
        else if (!error)
            snapshot->state = SNAPSHOT_SURE;
    }
}

int snapshots_read_all(struct life *life, struct volume *volume, struct problem *why)
{
    int error = 0;
    for (unsigned index = 0; !error && index < LIFE_SNAPSHOTS; index++) {
        struct life_snapshot *snapshot = &life->snapshots[index];
        error = snapshot->state == SNAPSHOT_NONE ? -ENOENT : locate(snapshot, volume);
        if (error == -ENOENT && snapshot->state != SNAPSHOT_SURE) {
            error = 0;
            continue;
        }
        problem_set(why, error, "a snapshot cannot be found: %s", strerror(-error));
        for (unsigned i = 0; !error && i < MODEL_FILES; i++)
            error = model_compare(&snapshot->model.files[i], volume, false, why);
        problem_append(why, ", in %s", snapshot->name);
        work_judge(life, error, why);
    }
    return error;
}

bool snapshots_exist(const struct life *life)
{
    bool any = false;
    for (unsigned index = 0; index < LIFE_SNAPSHOTS; index++)
        any |= life->snapshots[index].state != SNAPSHOT_NONE;
    return any;
}

void life_excuse_loss(struct life *life)
{
    model_excuse_loss(&life->model);
    for (unsigned index = 0; index < LIFE_SNAPSHOTS; index++)
        model_excuse_loss(&life->snapshots[index].model);
}

unsigned snapshots_largest_excuse(const struct life *life)
{
    uint64_t largest = 0;
    for (unsigned index = 0; index < LIFE_SNAPSHOTS; index++)
        if (life->snapshots[index].state != SNAPSHOT_NONE)
            largest = most(largest, model_largest_excuse(&life->snapshots[index].model));
    return (unsigned)largest;
}

void snapshots_release(struct life *life)
{
    for (unsigned index = 0; index < LIFE_SNAPSHOTS; index++)
        forget(&life->snapshots[index]);
}

static void delete_snapshot(struct life *life, struct life_snapshot *snapshot)
{
    if (snapshot->state == SNAPSHOT_NONE || life->crashed)
        return;
    bool sure = snapshot->state == SNAPSHOT_SURE;
    life_note("    %s goes", snapshot->name);
    int error = snapshots_delete(volume_files(life->volume), snapshot->name);
    if (error == -EBUSY || (error == -ENOENT && !sure))
        return;
    if (error == -ENOSPC && !life->squeezed && !life->out && !life->losses)
        life_fail(life, "deleting does not work: a snapshot: %s", strerror(-error));
    snapshot->state = SNAPSHOT_UNSURE;
    if (work_went_well(life, error, "delete a snapshot") && !life->crashed)
        forget(snapshot);
}

void snapshots_delete_all(struct life *life)
{
    for (unsigned index = 0; index < LIFE_SNAPSHOTS; index++)
        delete_snapshot(life, &life->snapshots[index]);
}

/* The first from a drawn place on that is in that state, or NULL. */
static struct life_snapshot *draw_snapshot(struct life *life, unsigned state)
{
    size_t first = life_draw(life, LIFE_SNAPSHOTS);
    for (size_t i = first; i < first + LIFE_SNAPSHOTS; i++)
        if (life->snapshots[i % LIFE_SNAPSHOTS].state == state)
            return &life->snapshots[i % LIFE_SNAPSHOTS];
    return NULL;
}

void step_delete_snapshot(struct life *life)
{
    struct life_snapshot *snapshot = draw_snapshot(life, SNAPSHOT_SURE);
    if (snapshot)
        delete_snapshot(life, snapshot);
}

/* A free place that has the files as they are, once those are all known; or NULL. */
static struct life_snapshot *prepare(struct life *life, const struct life_snapshot *needed)
{
    if (!draw_snapshot(life, SNAPSHOT_NONE))
        delete_snapshot(life, &life->snapshots[needed == life->snapshots]);
    struct life_snapshot *snapshot = draw_snapshot(life, SNAPSHOT_NONE);
    bool known = !work_commit(life) && !life->crashed && !draw_snapshot(life, SNAPSHOT_UNSURE);
    for (unsigned i = 0; i < MODEL_FILES; i++)
        known &= life->model.files[i].state == FILE_ACKNOWLEDGED;
    if (!snapshot || !known)
        return NULL;
    model_copy(&snapshot->model, &life->model);
    snapshot->state = SNAPSHOT_UNSURE;
    return snapshot;
}

static bool conclude(struct life *life, struct life_snapshot *snapshot, int error, const char *what)
{
    bool done = (error == -EBUSY || work_went_well(life, error, what)) && !error && !life->crashed;
    if (done && !locate(snapshot, life->volume))
        snapshot->state = SNAPSHOT_SURE;
    return done;
}

void step_snapshot(struct life *life)
{
    struct life_snapshot *snapshot = prepare(life, NULL);
    if (!snapshot)
        return;
    snprintf(snapshot->name, sizeof snapshot->name, "%" PRIx64, seed_next(&life->seed));
    life_note("    %s", snapshot->name);
    conclude(life, snapshot, snapshots_create(volume_files(life->volume), snapshot->name),
             "snapshot");
}

void step_rollback(struct life *life)
{
    const struct life_snapshot *target = draw_snapshot(life, SNAPSHOT_SURE);
    struct life_snapshot *undo = target ? prepare(life, target) : NULL;
    if (!undo)
        return;
    int error = snapshots_rollback(volume_files(life->volume), target->name, NULL, undo->name);
    life_note("    to %s, from %s", target->name, undo->name);
    if (!undo->name[0]) {
        conclude(life, undo, error, "rollback");
        forget(undo);
        return;
    }
    model_roll_back(&life->model, &target->model);
    if (conclude(life, undo, error, "rollback"))
        model_acknowledge(&life->model);
    model_doubt(&life->model);
}

void step_read_snapshots(struct life *life)
{
    struct problem why;
    snapshots_read_all(life, life->volume, &why);
}
