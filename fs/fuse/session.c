/* Opens the volume, mounts it, serves it and closes it. */
#include "fs/fuse/session.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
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

#define SIGNAL_WAKE SIGUSR2 /* the loop has ended, or the volume is to be reopened */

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
    sigaddset(&session->awaited, SIGNAL_WAKE);
    pthread_sigmask(SIG_BLOCK, &session->awaited, NULL);
    session->main_thread = pthread_self();
}

static void name_absentees(struct volume *volume)
{
    struct status *status;
    if (*volume_rivals(volume))
        escape_complain("%s", volume_rivals(volume));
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
             options->volume.atime == FILES_NOATIME ? ",noatime" : "", options->sync ? ",sync" : "",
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
    pthread_kill(session->main_thread, SIGNAL_WAKE);
}

static void take_options(void *context, const struct mount_options *options)
{
    struct session *session = context;
    session->front.sync_files = options->sync;
    session->front.sync_names = options->sync || options->dirsync;
    session->front.strict_atime = options->volume.atime == FILES_STRICTATIME;
    events_set_hook(session->events, options->hook);
}

static void wake(void *context)
{
    pthread_kill(((struct session *)context)->main_thread, SIGNAL_WAKE);
}

/* Returns true if the volume is to be reopened with those options, and false if all is to end. */
static bool await_signal(struct session *session, struct volume_options *options)
{
    for (int number;;) {
        sigwait(&session->awaited, &number);
        if (number != SIGNAL_WAKE || atomic_load(&session->loop_ended))
            return false;
        if (tuning_await_reopening(&session->control.tuning, options))
            return true;
    }
}

/* Requests wait in the kernel meanwhile. It fails only if there is no volume left. */
static int reopen(struct session *session, struct volume_options *options, struct problem *why)
{
    options->on_event = events_post;
    options->event_context = session->events;
    int error = volume_reopen(&session->front.volume, options, why);
    tuning_reopened(&session->control.tuning, error, why);
    if (!error)
        volume_record(session->front.volume, "mount", options->read_only ? "ro" : "rw");
    return session->front.volume ? 0 : error;
}

static int serve(struct session *session, struct problem *why)
{
    struct loop *loop;
    struct volume_options options;
    int error = greet_kernel(session);
    if (!error)
        error = events_start(session->events);
    for (bool first = true;; first = false) {
        if (error || (error = loop_start(session->front.session, note_loop_ended, session, &loop)))
            return problem_set(why, error, "cannot serve the mount: %s", strerror(-error));
        if (first && session->plan->ready)
            session->plan->ready();
        if (!await_signal(session, &options))
            break;
        loop_finish(loop);
        if ((error = reopen(session, &options, why)))
            return error;
    }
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
        /* libfuse has no word for it. The daemon needs none, but a remount goes by the table. */
        if (session->front.strict_atime && geteuid() == 0)
            mount(NULL, mountpoint, NULL,
                  MS_REMOUNT | MS_BIND | options_mount_flags(&session->plan->options), NULL);
        error = serve(session, why);
        attachment_unmount(&session->attachment);
    }
    fuse_session_destroy(fuse);
    return error;
}

static void record_mount(struct session *session)
{
    char words[HISTORY_TEXT_MAX], *list = options_format(&session->plan->options, geteuid() == 0);
    snprintf(words, sizeof words, "%s%s%s", session->plan->mountpoint, list && *list ? " -o " : "",
             list ? list : "");
    volume_record(session->front.volume, "mount", words);
    free(list);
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
    record_mount(session);

    error = mount_and_serve(session, why);
    int close_error = session->front.volume ? volume_close(session->front.volume) : 0;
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

    take_signals(&session);

    session.events = events_new(plan->mountpoint, plan->options.hook);
    int error = session.events ? control_start(&session.control) : -ENOMEM;
    if (error) {
        problem_set(why, error, "cannot start: %s", strerror(-error));
    } else {
        tuning_init(&session.control.tuning, &plan->options, geteuid() == 0,
                    (struct tuning_listener){&session, take_options, wake});
        take_options(&session, &plan->options);
        error = open_and_mount(&session, why);
        control_finish(&session.control, !error);
    }
    events_free(session.events);
    return error;
}
