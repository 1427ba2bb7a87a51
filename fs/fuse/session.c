/* Opens the volume, mounts it, serves it and closes it. */
#include "fs/fuse/session.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fs/control/escape.h"
#include "fs/control/events.h"
#include "fs/control/mounts.h"
#include "fs/fuse/attachment.h"
#include "fs/fuse/control.h"
#include "fs/fuse/loop.h"
#include "fs/fuse/operations.h"
#include "fs/fuse/setid.h"
#include "fs/volume/status.h"

#define READ_AHEAD_KB 1024 /* one request; with more, bytes leave the CPU's cache before use */

#define SIGNAL_LOOP_ENDED SIGUSR2

struct session {
    const struct session_plan *plan;
    struct events *events;
    struct control control;
    struct front front;
    struct attachment attachment;
    sigset_t awaited;
    pthread_t main_thread;
    atomic_bool loop_ended;
};

/* Threads inherit the mask, so these signals arrive only where the session waits for them. */
static void take_signals(struct session *session)
{
    sigemptyset(&session->awaited);
    sigaddset(&session->awaited, SIGTERM);
    sigaddset(&session->awaited, SIGINT);
    sigaddset(&session->awaited, SIGHUP);
    sigaddset(&session->awaited, SIGNAL_LOOP_ENDED);
    pthread_sigmask(SIG_BLOCK, &session->awaited, NULL);
    session->main_thread = pthread_self();
}

static void name_absentees(struct volume *volume)
{
    struct status *status;
    if (status_take(volume, &status))
        return;
    for (size_t i = 0; i < status->ignored_count; i++)
        escape_complain("ignoring %s: %s", status->ignored[i].path, status->ignored[i].reason);
    for (size_t i = 0; i < status->member_count; i++) {
        const struct status_member *member = &status->members[i];
        if (member->state == STATUS_MISSING || member->state == STATUS_FAULTED)
            escape_complain("member %s is %s%s%s", member->path,
                            member->state == STATUS_MISSING ? "missing" : "faulted",
                            member->reason[0] ? ": " : "", member->reason);
    }
    if (status->state == STATUS_READ_ONLY || status->state == STATUS_FAILED)
        escape_complain("the volume is read-only: %s", status->reason);
    status_free(status);
}

static struct fuse_session *new_fuse_session(struct session *session)
{
    const struct mount_options *options = &session->plan->options;
    char flags[256], source[PATH_MAX], *list = NULL;
    snprintf(flags, sizeof flags,
             "subtype=" MOUNTS_SUBTYPE ",default_permissions,%s,%s,%s,%s%s%s%s%s",
             options->volume.read_only ? "ro" : "rw", options->suid ? "suid" : "nosuid",
             options->dev ? "dev" : "nodev", options->exec ? "exec" : "noexec",
             options->volume.relative_atime ? "" : ",noatime", options->sync ? ",sync" : "",
             options->dirsync ? ",dirsync" : "", options->allow_other ? ",allow_other" : "");
    /* The kernel limits the source to a page. A longer list is shown by its start. */
    snprintf(source, sizeof source, "fsname=%s", session->plan->source);

    struct fuse_session *fuse = NULL;
    if (!fuse_opt_add_opt(&list, flags) && !fuse_opt_add_opt_escaped(&list, source)) {
        char *words[] = {MOUNTS_SUBTYPE, "-o", list, NULL};
        struct fuse_args arguments = FUSE_ARGS_INIT(3, words);
        fuse = fuse_session_new(&arguments, &front_operations, sizeof front_operations,
                                &session->front);
        fuse_opt_free_args(&arguments);
    }
    free(list);
    return fuse;
}

/* The first request is INIT. The kernel lowers the read-ahead on its reply, so that comes first. */
static int greet_kernel(struct session *session)
{
    struct fuse_buf request = {0};
    int length = fuse_session_receive_buf(session->front.session, &request);
    int error = length > 0 ? setid_offer(&session->front, &request) : length ? length : -EPROTO;
    if (!error)
        fuse_session_process_buf(session->front.session, &request);
    free(request.mem);
    if (error || fuse_session_exited(session->front.session))
        return error ? error : -EPROTO;

    int setting = mounts_open_read_ahead(session->plan->mountpoint, O_WRONLY);
    if (setting >= 0) {
        dprintf(setting, "%d\n", READ_AHEAD_KB);
        close(setting);
    }
    return 0;
}

static void note_loop_ended(void *context)
{
    struct session *session = context;
    atomic_store(&session->loop_ended, true);
    pthread_kill(session->main_thread, SIGNAL_LOOP_ENDED);
}

static int serve(struct session *session, struct problem *why)
{
    struct loop *loop;
    int error = greet_kernel(session);
    if (!error)
        error = events_start(session->events);
    if (!error)
        error = loop_start(session->front.session, note_loop_ended, session, &loop);
    if (error)
        return problem_set(why, error, "cannot serve the mount: %s", strerror(-error));
    if (session->plan->ready)
        session->plan->ready();

    int number;
    do
        sigwait(&session->awaited, &number);
    while (number == SIGNAL_LOOP_ENDED && !atomic_load(&session->loop_ended));
    if (!atomic_load(&session->loop_ended))
        error = attachment_flush(&session->attachment, session->front.writeback);
    int loop_error = loop_finish(loop);
    if (!error)
        error = loop_error;
    /* So that all is durable by the time that the mount disappears. volume_close() reports. */
    volume_commit(session->front.volume);
    return error ? problem_set(why, error, "cached writes may be lost: %s", strerror(-error)) : 0;
}

static int mount_and_serve(struct session *session, struct problem *why)
{
    const char *mountpoint = session->plan->mountpoint;
    struct fuse_session *fuse = session->front.session = new_fuse_session(session);
    if (!fuse)
        return problem_set(why, -EINVAL, "cannot start a FUSE session");
    int error = attachment_mount(&session->attachment, fuse, mountpoint);
    if (error) {
        problem_set(why, error, "FUSE could not mount %s", mountpoint);
    } else {
        session->front.device = session->attachment.root.device;
        error = serve(session, why);
        attachment_unmount(&session->attachment);
    }
    fuse_session_destroy(fuse);
    return error;
}

static int open_and_mount(struct session *session, struct problem *why)
{
    struct volume_options options = session->plan->options.volume;
    options.on_event = events_post;
    options.event_context = session->events;
    int error = volume_open(&options, &session->front.volume, why);
    if (error)
        return error;
    name_absentees(session->front.volume);

    error = mount_and_serve(session, why);
    int close_error = volume_close(session->front.volume);
    if (close_error && !error)
        error = problem_set(why, close_error, "the last changes to %s are not durable: %s",
                            session->plan->mountpoint, strerror(-close_error));
    return error;
}

int session_run(const struct session_plan *plan, struct problem *why)
{
    struct session session = {.plan = plan};
    session.front.control = &session.control;
    session.front.owner = getuid();
    session.front.writeback = plan->options.writeback;
    session.front.sync_files = plan->options.sync;
    session.front.sync_names = plan->options.sync || plan->options.dirsync;
    take_signals(&session);

    session.events = events_new(plan->mountpoint, plan->options.hook);
    int error = session.events ? control_start(&session.control) : -ENOMEM;
    if (error) {
        problem_set(why, error, "cannot start: %s", strerror(-error));
    } else {
        error = open_and_mount(&session, why);
        control_finish(&session.control, !error);
    }
    events_free(session.events);
    return error;
}
