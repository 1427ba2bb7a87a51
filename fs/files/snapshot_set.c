/* Takes and deletes snapshots. */
#include "fs/files/snapshot_set.h"

#include <stdio.h>
#include <string.h>

#include "fs/files/directory.h"

/* Whoever waits holds the turnstile, so the upkeep cannot take the lock again and again. */
void snapshot_set_lock(struct files *files)
{
    pthread_mutex_lock(&files->snapshots.turnstile);
    pthread_mutex_lock(&files->snapshots.changing);
    pthread_mutex_unlock(&files->snapshots.turnstile);
}

void snapshot_set_unlock(struct files *files)
{
    pthread_mutex_unlock(&files->snapshots.changing);
}

void snapshot_set_date(struct snapshot *snapshot, const char *prefix, uint64_t now)
{
    struct tm parts = {0};
    size_t length = (size_t)snprintf(snapshot->name, sizeof snapshot->name, "%s", prefix);
    gmtime_r(&(time_t){(time_t)now}, &parts);
    strftime(snapshot->name + length, sizeof snapshot->name - length, "%Y-%m-%d-%H%M%S", &parts);
    snapshot->taken = now;
}

static int check_addition(struct meta *meta, const char *name)
{
    uint64_t count, deleted;
    int error = snapshot_find(meta, name, &(struct snapshot){0});
    if (error != -ENOENT)
        return error ? error : -EEXIST;
    if ((error = snapshot_count(meta, &count, &deleted)))
        return error;
    return meta_era(meta)->rollback_to ? -EBUSY : count >= SNAPSHOTS_MAX ? -EMLINK : 0;
}

static int try_add(struct files *files, struct snapshot *snapshot, uint64_t rollback_to)
{
    struct meta *meta;
    int error = access_begin_own(files, ACCESS_CHANGE, &meta);
    if (error)
        return error;
    if (!(error = check_addition(meta, snapshot->name)) &&
        !(error = snapshot_insert(meta, snapshot)) && rollback_to)
        error = snapshot_set_rollback(meta, rollback_to);
    return access_end(files, error);
}

/* Writers are held back, or it could have a later change and lack earlier bytes. */
int snapshot_set_add(struct files *files, struct snapshot *snapshot, uint64_t rollback_to)
{
    int error = stripes_freeze(files->stripes);
    if (!error)
        RETRY(error, try_add(files, snapshot, rollback_to));
    stripes_thaw(files->stripes);
    return error;
}

static int try_remove(struct files *files, const char *name)
{
    struct meta *meta;
    struct snapshot snapshot;
    int error = access_begin_own(files, ACCESS_FREE, &meta);
    if (error)
        return error;
    if (!(error = snapshot_find(meta, name, &snapshot)))
        error = snapshot.id == meta_era(meta)->rollback_to ? -EBUSY
                                                           : snapshot_delete(meta, snapshot.id);
    return access_end(files, error);
}

int snapshot_set_remove(struct files *files, const char *name)
{
    int error;
    RETRY(error, try_remove(files, name));
    files->snapshots.idle = false;
    wakeup_ring(&files->snapshots.wakeup);
    return error;
}

int snapshot_set_find(struct files *files, const char *name, struct snapshot *snapshot)
{
    int error;
    JOURNAL_QUERY(error, files->journal, snapshot_find(meta, name, snapshot));
    return error;
}

int snapshots_create(struct files *files, const char *name)
{
    struct snapshot snapshot = {.taken = (uint64_t)time(NULL)};
    int error = directory_check_name(name);
    if (error)
        return error;
    memcpy(snapshot.name, name, strlen(name));
    snapshot_set_lock(files);
    error = snapshot_set_add(files, &snapshot, 0);
    snapshot_set_unlock(files);
    return error ? error : journal_commit(files->journal);
}

int snapshots_delete(struct files *files, const char *name)
{
    snapshot_set_lock(files);
    int error = snapshot_set_remove(files, name);
    snapshot_set_unlock(files);
    return error ? error : journal_commit(files->journal);
}
