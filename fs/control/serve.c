/* Carries out one request, and words the reply. */
#include "fs/control/serve.h"

#include <errno.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/message.h"
#include "fs/control/report.h"
#include "fs/control/serve_snapshots.h"

static int sync_volume(struct volume *volume, bool trusted, struct problem *why)
{
    /* Anyone may fsync, but not everyone may fill the members with short stripes. */
    int error = trusted ? volume_sync(volume) : volume_commit(volume);
    if (error)
        problem_set(why, error, "the last changes are not durable: %s", strerror(-error));
    return error;
}

static int add_entry(void *list, const struct history_entry *entry)
{
    json_t *object =
        json_pack("{sIsssososo}", "time", (json_int_t)least(entry->time, INT64_MAX), "type",
                  entry->command ? "command" : "event", "name", report_string(entry->kind),
                  "member", report_string(entry->member), "detail", report_string(entry->detail));
    return json_array_append_new(list, object) ? -ENOMEM : 0;
}

static int tell_history(struct volume *volume, json_t *reply, struct problem *why)
{
    json_t *list = json_array();
    int error = json_object_set_new(reply, "list", list) ? -ENOMEM
                                                         : volume_history(volume, add_entry, list);
    return error ? problem_set(why, error, "the history cannot be read: %s", strerror(-error)) : 0;
}

static int check_add(struct volume *volume, const struct message *message, json_t *reply,
                     struct problem *why)
{
    uint64_t free;
    int error = volume_check_add(volume, message->path, message->force, &free, why);
    json_object_set_new(reply, "free_bytes", json_integer((json_int_t)least(free, INT64_MAX)));
    return error;
}

/* The reply names the tasks, with spaces between. */
static int steer(struct volume *volume, const struct message *message, json_t *reply,
                 struct problem *why)
{
    enum task_kind named = TASK_KINDS;
    int error = message->name ? report_find_task(message->name, &named, why) : 0;
    uint64_t tasks = named == TASK_KINDS ? 0 : bit(named);
    if (!error)
        error = message->verb == MESSAGE_CANCEL
                    ? volume_cancel(volume, &tasks, why)
                    : volume_pause(volume, &tasks, message->verb == MESSAGE_PAUSE, why);
    char names[TASK_KINDS * 16] = "", *end = names;
    FOR_EACH (kind, error ? 0 : tasks)
        end = stpcpy(stpcpy(end, end > names ? " " : ""), report_tasks[kind]);
    json_object_set_new(reply, "jobs", json_string(names));
    return error;
}

static int remount(const struct served *served, const char *list, json_t *reply,
                   struct problem *why)
{
    int error = tuning_remount(served->tuning, served->volume, list, why);
    if (!error)
        json_object_set_new(reply, "note", report_string(why->text));
    return error;
}

static int carry_out(const struct served *served, const struct message *message, bool trusted,
                     json_t *reply, struct problem *why)
{
    struct volume *volume = served->volume;
    switch (message->verb) {
    case MESSAGE_STATUS:
        break;
    case MESSAGE_LOOK:
        volume_probe(volume);
        break;
    case MESSAGE_SYNC:
        return sync_volume(volume, trusted, why);
    case MESSAGE_SCRUB:
        return volume_scrub(volume, why);
    case MESSAGE_COMPACT:
        return volume_compact(volume, why);
    case MESSAGE_ADD:
        return volume_add(volume, message->path, message->force, why);
    case MESSAGE_ADD_METADATA:
        return volume_add_metadata(volume, message->path, why);
    case MESSAGE_REMOVE:
        return volume_remove(volume, message->path, why);
    case MESSAGE_REPLACE:
        return volume_replace(volume, message->path, message->new_path, message->force, why);
    case MESSAGE_CONVERT:
        return volume_convert(volume, &message->layout, why);
    case MESSAGE_RECOMPRESS:
        return volume_recompress(volume, why);
    case MESSAGE_CHECK_ADD:
        return check_add(volume, message, reply, why);
    case MESSAGE_HISTORY:
        return tell_history(volume, reply, why);
    case MESSAGE_PAUSE:
    case MESSAGE_RESUME:
    case MESSAGE_CANCEL:
        return steer(volume, message, reply, why);
    case MESSAGE_SET:
        return tuning_set(served->tuning, volume, message->name, why);
    case MESSAGE_REMOUNT:
        return remount(served, message->name, reply, why);
    case MESSAGE_SNAPSHOTS:
    case MESSAGE_SNAPSHOT_CREATE:
    case MESSAGE_SNAPSHOT_DELETE:
    case MESSAGE_SNAPSHOT_ROLLBACK:
    case MESSAGE_SNAPSHOT_DIFF:
    case MESSAGE_SCHEDULE:
        return serve_snapshots(volume, served->cache, message, reply, why);
    }
    return 0;
}

static bool only_tells(enum message_verb verb)
{
    return verb == MESSAGE_SNAPSHOT_DIFF || verb == MESSAGE_HISTORY || verb == MESSAGE_CHECK_ADD;
}

static int carry_out_if_allowed(const struct served *served, const struct message *message,
                                bool trusted, json_t *reply, struct problem *why)
{
    if (message->verb < MESSAGE_SCRUB)
        return carry_out(served, message, trusted, reply, why);
    if (!trusted)
        return problem_set(why, -EPERM, "only root and the user who mounted it may %s",
                           message->verb == MESSAGE_SNAPSHOT_DIFF ? "compare snapshots"
                           : message->verb == MESSAGE_HISTORY     ? "read the history"
                                                                  : "change a volume");
    int error = tuning_begin_command(served->tuning, why);
    if (!error) {
        error = carry_out(served, message, trusted, reply, why);
        tuning_end_command(served->tuning);
    }
    return error;
}

/* Before the command, so that it comes before the events that follow from it. */
static void record(struct volume *volume, const char *bytes, size_t length)
{
    const char *verb;
    char arguments[HISTORY_TEXT_MAX];
    message_describe(bytes, length, &verb, arguments, sizeof arguments);
    volume_record(volume, verb, arguments);
}

static json_t *refusal(int error, const struct problem *why)
{
    return json_pack("{so}", "error", report_string(why->text[0] ? why->text : strerror(-error)));
}

static json_t *current_report(const struct served *served, bool trusted)
{
    struct status *status;
    struct problem why;
    int error = status_take(served->volume, &status);
    if (error)
        return refusal(problem_set(&why, error, "no status: %s", strerror(-error)), &why);
    json_t *report = report_make(status, trusted);
    status_free(status);
    tuning_report(served->tuning, report);
    return report;
}

char *serve_request(const struct served *served, const char *bytes, size_t length, bool trusted)
{
    struct message message = {0};
    struct problem why = {""};
    json_t *told = json_object();
    int error = told ? message_decode(bytes, length, &message, &why) : -ENOMEM;
    bool recorded = !error && trusted && message.verb >= MESSAGE_SCRUB && !only_tells(message.verb);
    if (recorded)
        record(served->volume, bytes, length);
    if (!error)
        error = carry_out_if_allowed(served, &message, trusted, told, &why);
    if (recorded && error)
        volume_record(served->volume, "refused", why.text);
    if (message.verb == MESSAGE_SYNC)
        json_object_set_new(told, EXIT_PIPE_KEY, exit_pipe_address(served->exit_pipe));

    bool with_report = message.verb != MESSAGE_SYNC && !only_tells(message.verb);
    json_t *reply = error         ? refusal(error, &why)
                    : with_report ? current_report(served, trusted)
                                  : json_object();
    json_object_update(reply, told);
    json_decref(told);
    char *text = json_dumps(reply, JSON_COMPACT);
    json_decref(reply);
    return text;
}
