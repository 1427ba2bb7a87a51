#include "fs/volume/state.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/files/references.h"

void volume_default_options(struct volume_options *options)
{
    *options = (struct volume_options){
        .io = io_posix(),
        .auto_replace = true,
        .relative_atime = true,
        .memory = 384 * MIB,
        .hang_ms = 20 * 1000,
        .spare_ms = 30 * 60 * 1000,
        .commit_ms = 5 * 1000,
        .look_ms = 1000,
    };
}

struct volume *volume_new(const struct volume_options *options)
{
    struct volume *volume = calloc(1, sizeof *volume);
    if (!volume)
        return NULL;
    volume->options = *options;
    volume->options.read_only |= options->rescue;
    pthread_mutex_t *locks[] = {
        &volume->sites.lock,   &volume->roster.lock, &volume->coders.lock, &volume->readahead.lock,
        &volume->reclaim_lock, &volume->commit_lock, &volume->lock};
    for (size_t i = 0; i < COUNT(locks); i++)
        pthread_mutex_init(locks[i], NULL);
    pthread_cond_init(&volume->changed, NULL);
    pthread_cond_init(&volume->readahead.loaded, NULL);
    worker_init(&volume->sites.monitor);
    worker_init(&volume->commits.worker);
    worker_init(&volume->healer.worker);
    worker_init(&volume->compactor.worker);
    buffer_set_budget(options->memory / 3 * 2);
    volume->references = references_new();
    volume->sites.disks = disk_set_new(options->io, options->hang_ms * MILLISECOND);
    if (!volume->references || !volume->sites.disks) {
        volume_free(volume);
        return NULL;
    }
    return volume;
}

void volume_free(struct volume *volume)
{
    if (!volume)
        return;
    readahead_close(volume);
    writer_close(volume);
    pool_stop(&volume->healer.pool);
    sites_close(volume);
    meta_close(volume->meta);
    pages_free(volume->pages);
    coders_free(&volume->coders);
    if (volume->references)
        references_free(volume->references);
    free(volume->commits.doomed.names);
    free(volume->commits.freed.names);
    free(volume);
    buffer_free_idle();
}

const char *volume_obstacle(struct volume *volume)
{
    const struct roster *roster = &volume->roster;
    if (volume->options.read_only)
        return "it is mounted read-only";
    if (volume->stopped)
        return volume->stop_reason;
    if (count_of(roster->holding & ~roster->online) > volume->ledger.least_r)
        return "more members are out than the code tolerates";
    if (!roster_has_majority(volume))
        return "no majority of the members is online";
    if (!(volume->mirrors.live & roster->online))
        return "no mirror of the metadata is online";
    return volume->active ? NULL : "its labels or mirrors could not be written";
}

const char *volume_trouble(struct volume *volume)
{
    const char *obstacle = volume_obstacle(volume);
    int failure = volume->commits.failure;
    if (obstacle || !failure)
        return obstacle;
    if (is_shortage(failure))
        return "changes cannot be committed for want of memory or file descriptors";
    return failure == -ENOSPC ? "changes cannot be committed, as the members have no room for them"
                              : "changes cannot be committed, as the members do not take them";
}

bool volume_outwait(struct volume *volume, int error, uint64_t *since)
{
    return shortage_wait(error, since, volume->options.hang_ms * MILLISECOND);
}

int volume_refuse(struct volume *volume, int error, struct problem *why)
{
    const char *obstacle = volume_obstacle(volume);
    return problem_set(why, error, "the volume cannot be changed: %s",
                       obstacle ? obstacle : strerror(-error));
}

void volume_stop_writes(struct volume *volume, const char *reason)
{
    pthread_mutex_lock(&volume->roster.lock);
    if (!volume->stopped) {
        snprintf(volume->stop_reason, sizeof volume->stop_reason, "%s", reason);
        volume->stopped = true;
        volume_event(volume, EVENT_WRITES_STOPPED, NULL, "%s", reason);
    }
    pthread_mutex_unlock(&volume->roster.lock);
}

void volume_event(struct volume *volume, enum event_kind kind, const char *member,
                  const char *format, ...)
{
    if (!volume->options.on_event)
        return;
    char detail[2 * VOLUME_REASON_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    volume->options.on_event(volume->options.event_context, &(struct event){kind, member, detail});
}
