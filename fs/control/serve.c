/* Carries out one request, and words the reply. */
#include "fs/control/serve.h"

#include <errno.h>
#include <string.h>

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

static int carry_out(struct volume *volume, const struct files_cache *cache,
                     const struct message *message, bool trusted, json_t *reply,
                     struct problem *why)
{
    if (message->verb >= MESSAGE_SCRUB && !trusted)
        return problem_set(why, -EPERM, "only root and the user who mounted it may %s",
                           message->verb == MESSAGE_SNAPSHOT_DIFF ? "compare snapshots"
                                                                  : "change a volume");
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
    case MESSAGE_SNAPSHOTS:
    case MESSAGE_SNAPSHOT_CREATE:
    case MESSAGE_SNAPSHOT_DELETE:
    case MESSAGE_SNAPSHOT_ROLLBACK:
    case MESSAGE_SNAPSHOT_DIFF:
    case MESSAGE_SCHEDULE:
        return serve_snapshots(volume, cache, message, reply, why);
    }
    return 0;
}

static json_t *refusal(int error, const struct problem *why)
{
    return json_pack("{so}", "error", report_string(why->text[0] ? why->text : strerror(-error)));
}

static json_t *current_report(struct volume *volume, bool trusted)
{
    struct status *status;
    struct problem why;
    int error = status_take(volume, &status);
    if (error)
        return refusal(problem_set(&why, error, "no status: %s", strerror(-error)), &why);
    json_t *report = report_make(status, trusted);
    status_free(status);
    return report;
}

char *serve_request(struct volume *volume, const struct files_cache *cache,
                    const struct exit_pipe *exit_pipe, const char *bytes, size_t length,
                    bool trusted)
{
    struct message message = {0};
    struct problem why = {""};
    json_t *told = json_object();
    int error = told ? message_decode(bytes, length, &message, &why) : -ENOMEM;
    if (!error)
        error = carry_out(volume, cache, &message, trusted, told, &why);
    if (message.verb == MESSAGE_SYNC)
        json_object_set_new(told, EXIT_PIPE_KEY, exit_pipe_address(exit_pipe));

    bool with_report = message.verb != MESSAGE_SYNC && message.verb != MESSAGE_SNAPSHOT_DIFF;
    json_t *reply = error         ? refusal(error, &why)
                    : with_report ? current_report(volume, trusted)
                                  : json_object();
    json_object_update(reply, told);
    json_decref(told);
    char *text = json_dumps(reply, JSON_COMPACT);
    json_decref(reply);
    return text;
}
