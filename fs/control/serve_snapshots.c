/* Carries out one request on snapshots, and words its refusal. */
#include "fs/control/serve_snapshots.h"

#include <errno.h>
#include <string.h>

#include "fs/control/report.h"

#define CHANGES_PER_REPLY 1000
#define STEPS_PER_REPLY 20000

static int put(json_t *reply, const char *key, json_t *value)
{
    return json_object_set_new(reply, key, value) ? -ENOMEM : 0;
}

static int list(struct files *files, json_t *reply)
{
    json_t *all = json_array();
    struct snapshot_info info = {0};
    int error = put(reply, "list", all);
    while (!error && !(error = snapshots_next(files, info.id, &info))) {
        json_t *one = json_pack("{sosIsbsI}", "name", report_string(info.name), "taken",
                                (json_int_t)info.taken, "scheduled", info.scheduled, "own_bytes",
                                (json_int_t)info.own_bytes);
        error = json_array_append_new(all, one) ? -ENOMEM : 0;
    }
    return error == -ENOENT ? 0 : error;
}

static int add_change(void *changes, char kind, const char *path, const char *old_path)
{
    json_t *change = json_pack("{ss#so}", "change", &kind, 1, "path", report_string(path));
    if (old_path && put(change, "old_path", report_string(old_path))) {
        json_decref(change);
        return -ENOMEM;
    }
    return json_array_append_new(changes, change) ? -ENOMEM : 0;
}

static int diff(struct files *files, const struct message *message, json_t *reply)
{
    struct diff_place place = message->place;
    json_t *changes = json_array();
    int result = put(reply, "changes", changes) ? -ENOMEM : 1;
    for (int steps = 0;
         result > 0 && steps < STEPS_PER_REPLY && json_array_size(changes) < CHANGES_PER_REPLY;
         steps++)
        result =
            snapshots_diff(files, message->name, message->new_name, &place, add_change, changes);
    return result <= 0
               ? result
               : put(reply, "next",
                     json_pack("{sIsIsI}", "inode", (json_int_t)place.inode, "stage",
                               (json_int_t)place.stage, "cookie", (json_int_t)place.cookie));
}

static int change_schedule(struct files *files, const struct schedule *wanted)
{
    struct schedule schedule;
    int error = snapshots_get_schedule(files, &schedule);
    for (size_t i = 0; i < PERIODS; i++)
        schedule.kept[i] =
            wanted->kept[i] == MESSAGE_UNCHANGED ? schedule.kept[i] : wanted->kept[i];
    return error ? error : snapshots_set_schedule(files, &schedule);
}

static int roll_back(struct files *files, const char *name, const struct files_cache *cache,
                     json_t *reply)
{
    char undo[FILES_NAME_MAX + 1];
    int error = snapshots_rollback(files, name, cache, undo);
    if (undo[0])
        put(reply, "undo", report_string(undo));
    return error;
}

static int carry_out(struct files *files, const struct files_cache *cache,
                     const struct message *message, json_t *reply)
{
    switch (message->verb) {
    case MESSAGE_SNAPSHOT_CREATE:
        return snapshots_create(files, message->name);
    case MESSAGE_SNAPSHOT_DELETE:
        return snapshots_delete(files, message->name);
    case MESSAGE_SNAPSHOT_ROLLBACK:
        return roll_back(files, message->name, cache, reply);
    case MESSAGE_SNAPSHOT_DIFF:
        return diff(files, message, reply);
    case MESSAGE_SCHEDULE:
        return change_schedule(files, &message->schedule);
    default:
        return list(files, reply);
    }
}

static const char *missing_name(struct files *files, const struct message *message)
{
    struct stat status;
    if (!message->new_name || files_lookup(files, FILES_SNAPSHOTS, message->name, &status))
        return message->name;
    files_forget(files, status.st_ino, 1);
    return message->new_name;
}

static int explain(struct volume *volume, const struct message *message, int error,
                   struct problem *why)
{
    switch (-error) {
    case EINVAL:
    case ENAMETOOLONG:
        if (message->verb == MESSAGE_SCHEDULE)
            return problem_set(why, error, "a schedule keeps at most %d snapshots of each kind",
                               SCHEDULE_MAX_KEPT);
        return problem_set(why, error,
                           "a snapshot's name has 1 to %d bytes and no slash, and is not . or ..",
                           FILES_NAME_MAX);
    case ENOENT:
        return problem_set(why, error, "there is no snapshot '%s'",
                           missing_name(volume_files(volume), message));
    case EEXIST:
        return problem_set(why, error, "there is a snapshot '%s' already", message->name);
    case EMLINK:
        return problem_set(
            why, error, "a volume has at most %d snapshots%s: delete some first", SNAPSHOTS_MAX,
            message->verb == MESSAGE_SNAPSHOT_ROLLBACK ? ", and a rollback takes one" : "");
    case ERANGE:
        return problem_set(why, error, "the volume has used up its numbers for snapshots");
    case EBUSY:
        return problem_set(why, error, "a rollback is unfinished: see clrgc status");
    case ENOSPC:
        return problem_set(why, error, "the volume is full: delete snapshots, or add a member");
    default:
        if (message->verb == MESSAGE_SNAPSHOTS || message->verb == MESSAGE_SNAPSHOT_DIFF)
            return problem_set(why, error, "the snapshots cannot be read: %s", strerror(-error));
        return volume_explain(volume, error, why);
    }
}

int serve_snapshots(struct volume *volume, const struct files_cache *cache,
                    const struct message *message, json_t *reply, struct problem *why)
{
    int error = carry_out(volume_files(volume), cache, message, reply);
    return error ? explain(volume, message, error, why) : 0;
}
