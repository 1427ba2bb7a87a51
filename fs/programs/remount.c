/* A child talks to the daemon, since it may have to become the mount's owner. */
#include "fs/programs/remount.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "fs/control/child.h"
#include "fs/control/escape.h"
#include "fs/control/options.h"
#include "fs/control/report.h"
#include "fs/programs/client.h"
#include "fs/programs/follow.h"

#define PATIENCE_MS 900000

struct request {
    const struct mount_entry *mount;
    struct message message;
};

/* The answer is the daemon's note, or the reason for a failure. */
static int tell_daemon(const void *context, FILE *answer)
{
    const struct request *request = context;
    json_t *report = NULL;
    struct problem why;
    int error = client_become_owner(request->mount, &why);
    if (!error)
        error = client_ask(request->mount, &request->message, &report, &why);
    if (!error) {
        problem_set(&why, 0, "%s", report_text(report, "note"));
        error = follow_remount(request->mount, &report, &why);
    }
    fputs(why.text, answer);
    json_decref(report);
    return error ? -EIO : 0;
}

static int ask(const struct mount_entry *mount, const char *list, struct problem *why)
{
    char *answer;
    struct request request = {mount, {.verb = MESSAGE_REMOUNT, .name = list}};
    int error = child_run(tell_daemon, &request, PATIENCE_MS, &answer);
    if (error)
        problem_set(why, error, "%s", answer && *answer ? answer : strerror(-error));
    else if (*answer)
        escape_complain("%s", answer);
    free(answer);
    return error;
}

static int tell_kernel(const char *target, const struct mount_options *options, struct problem *why)
{
    if (mount(NULL, target, NULL, MS_REMOUNT | options_mount_flags(options), NULL) == 0)
        return 0;
    return problem_set(why, -errno, "%s: %s", target,
                       errno == EBUSY
                           ? "it is busy: files are open for writing, or open and deleted"
                           : strerror(errno));
}

static int recall_options(const struct mount_entry *mount, struct mount_options *options,
                          struct problem *why)
{
    json_t *report;
    int error = client_status_within(mount, PATIENCE_MS, &report, why);
    char *list = error ? NULL : report_bytes(report, "options");
    options_default(options, mount->uid == 0);
    if (!error && !report_get(report, "options"))
        error = problem_set(why, -ENOTSUP,
                            "its daemon is of an older release: unmount, then mount again");
    if (!error)
        error = list ? options_parse(options, list, true, why)
                     : problem_set(why, -ENOMEM, "out of memory");
    free(list);
    json_decref(report);
    return error;
}

int remount_volume(const char *path, const char *list, struct problem *why)
{
    struct mount_entry mount;
    struct mount_options old, new;
    if (geteuid() != 0)
        return problem_set(why, -EPERM,
                           "only root can remount; clrgc set changes the daemon's own options");
    if (strlen(list) > MESSAGE_MAX_LIST)
        return problem_set(why, -E2BIG, "the options may have at most %d bytes", MESSAGE_MAX_LIST);
    int error = mounts_find(path, &mount, why);
    if (error || (error = recall_options(&mount, &old, why)))
        return error;
    options_default(&new, mount.uid == 0);
    new.volume.atime = old.volume.atime;
    if ((error = options_parse(&new, list, true, why)))
        return error;
    if (!new.volume.read_only)
        return (error = ask(&mount, list, why)) ? error : tell_kernel(mount.target, &new, why);
    /* The kernel knows whether anything could still write, and has sent all that closed files had.
     */
    if (!(error = tell_kernel(mount.target, &new, why)) && (error = ask(&mount, list, why)))
        tell_kernel(mount.target, &old, &(struct problem){""});
    return error;
}
