#include "tests/faults/observe.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

int history_find(struct volume *volume, uint64_t root, size_t slot, struct stat *status)
{
    int error = files_lookup(volume_files(volume), root, slot_names[slot], status);
    if (!error)
        files_forget(volume_files(volume), status->st_ino, 1);
    return error;
}

static bool note_snapshot(void *context, const char *name, const struct stat *status, uint64_t next)
{
    struct snapshot_names *names = context;
    (void)next;
    if (name[0] == '.')
        return true;
    snprintf(names->of[names->count], sizeof *names->of, "%s", name);
    names->roots[names->count++] = status->st_ino;
    return names->count <= SNAPSHOTS;
}

int observe_snapshot_names(struct volume *volume, struct snapshot_names *names)
{
    names->count = 0;
    int error = files_list(volume_files(volume), FILES_SNAPSHOTS, 0, false, note_snapshot, names);
    return error ? error : names->count > SNAPSHOTS ? -EBADMSG : 0;
}

static bool count_name(void *context, const char *name, const struct stat *status, uint64_t next)
{
    (void)name, (void)status, (void)next;
    ++*(size_t *)context;
    return true;
}

static int observe_slot(struct history *history, struct volume *volume, uint64_t root, size_t slot,
                        const struct version **seen)
{
    struct stat status;
    int error = history_find(volume, root, slot, &status);
    if (error)
        return error == -ENOENT ? 0 : error;
    size_t size = S_ISDIR(status.st_mode) ? 0 : (size_t)status.st_size;
    if (size > history->file_bytes)
        return -EBADMSG;
    struct version *version = version_new(history, size, NULL);
    version->folder = S_ISDIR(status.st_mode);
    seen[slot] = version;
    ssize_t done = size ? files_read(volume_files(volume), status.st_ino, 0, size, version->bytes,
                                     NULL, history->guard)
                        : 0;
    return done < 0 ? (int)done : (size_t)done == size ? 0 : -EBADMSG;
}

static int observe_root(struct history *history, struct volume *volume, uint64_t root,
                        const struct version **seen, struct problem *why)
{
    size_t expected = 2, listed = 0;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        int error = observe_slot(history, volume, root, slot, seen);
        if (error)
            return problem_set(why, error, "reading %s in %#jx: %s", slot_names[slot],
                               (uintmax_t)root, strerror(-error));
        expected += seen[slot] != NULL;
    }
    int error = files_list(volume_files(volume), root, 0, false, count_name, &listed);
    if (error)
        return problem_set(why, error, "listing: %s", strerror(-error));
    if (listed != expected)
        return problem_set(why, -EBADMSG, "%zu names are listed, %zu found", listed, expected);
    return 0;
}

int observe(struct history *history, struct volume *volume, struct step *seen, struct problem *why)
{
    struct snapshot_names names = {0};
    int error = history->with_snapshots ? observe_snapshot_names(volume, &names) : 0;
    if (error)
        return problem_set(why, error, "listing the snapshots: %s", strerror(-error));
    seen->snapshot_count = names.count;
    for (size_t i = 0; !error && i < names.count; i++)
        error = observe_root(history, volume, names.roots[i], seen->snapshots[i], why);
    return error ? error : observe_root(history, volume, FILES_ROOT, seen->slots, why);
}
