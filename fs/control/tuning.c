/* Sorts options by what it takes to change them. */
#include "fs/control/tuning.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fs/control/report.h"

void tuning_init(struct tuning *tuning, const struct mount_options *options, bool root,
                 struct tuning_listener listener)
{
    *tuning = (struct tuning){listener, root, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER,
                              .now = *options};
}

static int refuse_while_reopening(const struct tuning *tuning, struct problem *why)
{
    return tuning->reopening ? problem_set(why, -EBUSY, "the volume is being remounted: try again")
                             : 0;
}

int tuning_begin_command(struct tuning *tuning, struct problem *why)
{
    pthread_mutex_lock(&tuning->lock);
    int error = refuse_while_reopening(tuning, why);
    tuning->commands += !error;
    pthread_mutex_unlock(&tuning->lock);
    return error;
}

void tuning_end_command(struct tuning *tuning)
{
    pthread_mutex_lock(&tuning->lock);
    if (!--tuning->commands)
        pthread_cond_broadcast(&tuning->idle);
    pthread_mutex_unlock(&tuning->lock);
}

/* Takes back what only a new mount can change, and names the first such option; else NULL. */
static const char *keep_fixed(struct mount_options *next, const struct mount_options *now)
{
    const char *name = next->volume.memory != now->volume.memory                 ? "memory"
                       : next->volume.kernel != now->volume.kernel               ? "kernel"
                       : next->volume.fsync_by_file != now->volume.fsync_by_file ? "fsync"
                       : next->volume.rescue != now->volume.rescue               ? "rescue"
                       : next->writeback != now->writeback                       ? "writeback"
                       : next->allow_other != now->allow_other                   ? "allow_other"
                       : next->foreground != now->foreground                     ? "foreground"
                                                                                 : NULL;
    next->volume.memory = now->volume.memory;
    next->volume.kernel = now->volume.kernel;
    next->volume.fsync_by_file = now->volume.fsync_by_file;
    next->volume.rescue = now->volume.rescue;
    next->writeback = now->writeback;
    next->allow_other = now->allow_other;
    next->foreground = now->foreground;
    return name;
}

/* With the lock. It leaves ro or rw as it is. */
static int apply(struct tuning *tuning, struct volume *volume, struct mount_options *next,
                 struct problem *why)
{
    int error = volume_tune(volume, &next->volume);
    if (error)
        return problem_set(why, error, "%s", strerror(-error));
    next->volume.read_only = tuning->now.volume.read_only;
    tuning->now = *next;
    tuning->listener.changed(tuning->listener.context, next);
    return 0;
}

static int set(struct tuning *tuning, struct volume *volume, const char *list, struct problem *why)
{
    struct mount_options next = tuning->now;
    int error = options_parse(&next, list, false, why);
    if (error || (error = refuse_while_reopening(tuning, why)))
        return error;
    const char *fixed = keep_fixed(&next, &tuning->now);
    if (fixed)
        return problem_set(
            why, -EINVAL,
            "%s cannot change while the volume is mounted: unmount it, and mount it with that",
            fixed);
    if (options_mount_flags(&next) != options_mount_flags(&tuning->now) ||
        next.dirsync != tuning->now.dirsync)
        return problem_set(why, -EINVAL,
                           "the kernel must know of that too: use mount -o remount,%s", list);
    return apply(tuning, volume, &next, why);
}

int tuning_set(struct tuning *tuning, struct volume *volume, const char *list, struct problem *why)
{
    pthread_mutex_lock(&tuning->lock);
    int error = set(tuning, volume, list, why);
    pthread_mutex_unlock(&tuning->lock);
    return error;
}

static int parse_remount(struct tuning *tuning, const char *list, struct mount_options *next,
                         struct problem *why)
{
    *next = tuning->now;
    next->suid = next->dev = tuning->root;
    next->exec = true;
    next->sync = next->volume.read_only = next->volume.rescue = false;
    int error = options_parse(next, list, true, why);
    if (!error && tuning->now.volume.rescue && !next->volume.read_only)
        error = problem_set(why, -EROFS,
                            "it is mounted with rescue: to write, unmount it and mount it without");
    next->volume.rescue |= tuning->now.volume.rescue;
    return error ? error : refuse_while_reopening(tuning, why);
}

/* The check may wait for disks, and status must not wait for it. */
int tuning_remount(struct tuning *tuning, struct volume *volume, const char *list,
                   struct problem *why)
{
    struct mount_options next;
    pthread_mutex_lock(&tuning->lock);
    int error = parse_remount(tuning, list, &next, why);
    bool reopens = next.volume.read_only != tuning->now.volume.read_only;
    pthread_mutex_unlock(&tuning->lock);
    if (error || (reopens && (error = volume_check_reopening(volume, why))))
        return error;

    pthread_mutex_lock(&tuning->lock);
    error = parse_remount(tuning, list, &next, why);
    const char *fixed = keep_fixed(&next, &tuning->now);
    if (!error && !(error = apply(tuning, volume, &next, why))) {
        problem_set(why, 0, "%s%s", fixed ? fixed : "",
                    fixed ? " stays as it is until the next mount" : "");
        tuning->failure.text[0] = '\0';
        if ((tuning->reopening = reopens))
            tuning->listener.reopen_soon(tuning->listener.context);
    }
    pthread_mutex_unlock(&tuning->lock);
    return error;
}

bool tuning_await_reopening(struct tuning *tuning, struct volume_options *options)
{
    pthread_mutex_lock(&tuning->lock);
    bool begun = tuning->reopening;
    while (begun && tuning->commands)
        pthread_cond_wait(&tuning->idle, &tuning->lock);
    *options = tuning->now.volume;
    options->read_only = !options->read_only;
    pthread_mutex_unlock(&tuning->lock);
    return begun;
}

void tuning_reopened(struct tuning *tuning, int error, const struct problem *why)
{
    pthread_mutex_lock(&tuning->lock);
    tuning->reopening = false;
    if (error)
        tuning->failure = *why;
    else
        tuning->now.volume.read_only = !tuning->now.volume.read_only;
    pthread_mutex_unlock(&tuning->lock);
}

void tuning_report(struct tuning *tuning, json_t *report)
{
    pthread_mutex_lock(&tuning->lock);
    char *list = options_format(&tuning->now, tuning->root);
    if (list)
        json_object_set_new(report, "options", report_string(list));
    json_object_set_new(report, "remounting", json_boolean(tuning->reopening));
    json_object_set_new(report, "remount_error", report_string(tuning->failure.text));
    pthread_mutex_unlock(&tuning->lock);
    free(list);
}
