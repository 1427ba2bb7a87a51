#include "fs/members/sites.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/members/former.h"
#include "fs/volume/state.h"

struct site *site_of(struct volume *volume, const char *path, struct problem *why)
{
    struct sites *sites = &volume->sites;
    for (size_t i = 0; i < sites->count; i++)
        if (strcmp(sites->all[i].path, path) == 0)
            return &sites->all[i];
    char *copy = NULL;
    if (strlen(path) >= IO_PATH_MAX)
        problem_set(why, 0, "a path is longer than the limit of %d bytes: %s", IO_PATH_MAX - 1,
                    path);
    else if (sites->count == VOLUME_MAX_PATHS)
        problem_set(why, 0, "more than the limit of %d directories are named", VOLUME_MAX_PATHS);
    else if (!(copy = strdup(path)))
        problem_set(why, 0, "out of memory");
    if (!copy)
        return NULL;
    pthread_mutex_lock(&volume->roster.lock);
    struct site *site = &sites->all[sites->count++];
    *site = (struct site){.path = copy, .seat = -1};
    pthread_mutex_unlock(&volume->roster.lock);
    return site;
}

void site_forget_look(struct site *site)
{
    batch_release(site->batch);
    site->batch = NULL;
    site->look = NULL;
}

void site_leave(struct site *site)
{
    site->seat = -1;
    if (site->disk)
        disk_retire(site->disk);
}

void site_await_close(struct site *site, uint64_t deadline)
{
    if (site->disk && site->disk->retired)
        disk_await_close(site->disk, deadline);
}

void site_start_look(struct volume *volume, struct site *site)
{
    site_forget_look(site);
    if (site->disk && site->disk->retired) {
        site->seat = -1;
        if (!site->disk->closed)
            return;
        disk_release(site->disk);
        site->disk = NULL;
    }
    if (!site->disk)
        site->disk = disk_new(volume->sites.disks, site->path);
    if (!site->disk)
        return;
    site->batch = batch_new();
    site->look = look_add(site->batch, site->disk);
    site->look_publishings = volume->roster.publishings;
    if (site->look && site->seat >= 0) {
        site->look->job.seat = (unsigned)site->seat;
        site->look->check_mirror =
            volume->active && has(volume->mirrors.live, site->look->job.seat);
        site->look->key = volume->key;
        site->look->least_sequence = volume->mirrors.stored_sequence;
    }
    if (batch_start(site->batch))
        site_forget_look(site);
}

void site_look_afresh(struct volume *volume, struct site *site)
{
    former_set(volume, site, -1);
    site_leave(site);
    site_await_close(site, UINT64_MAX);
    site_start_look(volume, site);
    if (site->batch)
        batch_wait(site->batch, UINT64_MAX);
}

int site_result(const struct site *site)
{
    return site->look ? job_result(&site->look->job) : JOB_UNFINISHED;
}

const char *site_failure(const struct site *site)
{
    int result = site_result(site);
    return result == JOB_UNFINISHED ? "it does not answer" : strerror(-result);
}

int site_refuse(const struct site *site, struct problem *why)
{
    int result = site_result(site);
    return problem_set(why, result == JOB_UNFINISHED ? -ETIMEDOUT : result, "%s: %s", site->path,
                       site_failure(site));
}

void sites_look_at_all(struct volume *volume)
{
    struct sites *sites = &volume->sites;
    for (size_t i = 0; i < sites->count; i++)
        site_start_look(volume, &sites->all[i]);
    for (size_t i = 0; i < sites->count; i++)
        if (sites->all[i].batch)
            batch_wait(sites->all[i].batch, UINT64_MAX);
}

void site_note(struct volume *volume, struct site *site, const char *note)
{
    pthread_mutex_lock(&volume->roster.lock);
    if (note[0] && strncmp(site->note, note, sizeof site->note - 1) != 0)
        volume_event(volume, EVENT_DIRECTORY_IGNORED, site->path, "%s", note);
    snprintf(site->note, sizeof site->note, "%s", note);
    pthread_mutex_unlock(&volume->roster.lock);
}

const char *site_identify(struct volume *volume, const struct site *site, int *seat)
{
    const struct look *look = site->look;
    pthread_mutex_lock(&volume->roster.lock);
    const struct label *ours = &volume->roster.label;
    *seat = label_seat_of(ours, look->member);
    bool foreign =
        look->has_label && memcmp(look->label.volume, ours->volume, sizeof ours->volume) != 0;
    pthread_mutex_unlock(&volume->roster.lock);
    if (look->newer_format)
        return "it has a newer format than this clrgc reads";
    if (foreign)
        return "it is a member of another volume";
    if (*seat >= 0)
        return NULL;
    if (look->has_label)
        return "it was a member, but has been replaced or removed";
    return look->empty ? "it is empty" : "it is not a member, and not empty";
}

int site_run(struct site *site, struct job *(*add)(struct batch *, struct disk *))
{
    struct batch *batch = batch_new();
    struct job *job = add(batch, site->disk);
    int result = batch_run(batch);
    if (!result)
        result = job_result(job);
    batch_release(batch);
    return result == JOB_UNFINISHED ? -ETIMEDOUT : result;
}

void site_seat(struct volume *volume, struct site *site, unsigned seat)
{
    struct seat *entry = &volume->roster.label.seats[seat];
    const struct io_place *place = &site->disk->place;
    memcpy(entry->path, place->path, sizeof entry->path);
    memcpy(entry->mount, place->mount, sizeof entry->mount);
    entry->inode = place->inode;
    roster_attach(volume, seat, site->disk, MEMBER_ONLINE);
    site->seat = (int)seat;
    for (size_t i = 0; i < volume->sites.count; i++)
        if (volume->sites.all[i].member == entry->member)
            volume->sites.all[i].member = 0;
    site->member = entry->member;
    site->note[0] = '\0';
    site->incomplete_since = 0;
    site->had_member = true;
    memcpy(site->real_path, place->path, sizeof site->real_path);
}

bool site_is_beneath(struct volume *volume, const struct site *site)
{
    const struct io_place *others[VOLUME_MAX_MEMBERS];
    size_t count = 0;
    pthread_mutex_lock(&volume->roster.lock);
    FOR_EACH (seat, volume->roster.readable)
        if (volume->roster.members[seat].disk != site->disk)
            others[count++] = &volume->roster.members[seat].disk->place;
    bool beneath = io_place_is_beneath(&site->disk->place, others, count);
    pthread_mutex_unlock(&volume->roster.lock);
    return beneath;
}

void sites_drop_last(struct volume *volume)
{
    former_set(volume, &volume->sites.all[volume->sites.count - 1], -1);
    pthread_mutex_lock(&volume->roster.lock);
    struct site *site = &volume->sites.all[--volume->sites.count];
    pthread_mutex_unlock(&volume->roster.lock);
    site_forget_look(site);
    site_leave(site);
    disk_release(site->disk);
    free(site->path);
}

void sites_close(struct volume *volume)
{
    struct sites *sites = &volume->sites;
    roster_edit(volume);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        roster_detach(volume, seat);
    roster_edited(volume, false);
    while (sites->count)
        sites_drop_last(volume);
    disk_set_close(sites->disks);
}
