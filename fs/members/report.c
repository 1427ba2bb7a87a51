/* Answers the upper floors' questions about the members. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "fs/members/private.h"

#define SLOW_MARGIN (30 * MILLISECOND)
#define SLOW_FACTOR 4

const struct members_config *members_config(const struct members *members)
{
    return &members->config;
}

const struct standing *members_standing(const struct members *members)
{
    return &members->standing;
}

const char *members_rivals(const struct members *members)
{
    return members->rivals.text;
}

uint64_t members_key(const struct members *members)
{
    return members->key;
}

struct wakeup *members_alarm(struct members *members)
{
    return &members->alarm;
}

const struct label *members_label(const struct members *members)
{
    return &members->roster.label;
}

uint64_t members_slow(struct members *members, uint64_t *usual)
{
    uint64_t latency[VOLUME_MAX_MEMBERS], sorted[VOLUME_MAX_MEMBERS], slow = 0;
    unsigned count = 0;
    pthread_mutex_lock(&members->roster.lock);
    uint64_t readable = members->standing.readable;
    FOR_EACH (seat, readable) {
        latency[seat] = members->roster.members[seat].disk->latency;
        if (has(members->standing.metadata, seat))
            continue;
        unsigned at = count++;
        for (; at && sorted[at - 1] > latency[seat]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = latency[seat];
    }
    pthread_mutex_unlock(&members->roster.lock);
    *usual = count ? sorted[(count - 1) / 2] : 0;
    FOR_EACH (seat, readable)
        if (latency[seat] > SLOW_MARGIN + SLOW_FACTOR * *usual)
            slow |= bit(seat);
    return slow;
}

uint64_t members_overdue(struct members *members)
{
    uint64_t seats = 0;
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, members->standing.online)
        if (disk_is_overdue(members->roster.members[seat].disk))
            seats |= bit(seat);
    pthread_mutex_unlock(&members->roster.lock);
    return seats;
}

uint64_t members_admitted_since(struct members *members, uint64_t admissions)
{
    uint64_t seats = 0;
    pthread_mutex_lock(&members->roster.lock);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        if (members->roster.members[seat].admission > admissions)
            seats |= bit(seat);
    pthread_mutex_unlock(&members->roster.lock);
    return seats;
}

struct clrgc_layout members_layout(struct members *members)
{
    pthread_mutex_lock(&members->roster.lock);
    struct clrgc_layout layout = members->roster.label.layout;
    pthread_mutex_unlock(&members->roster.lock);
    return layout;
}

uint64_t members_out_for(struct members *members, uint64_t time)
{
    uint64_t seats = 0, now = clock_now();
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, standing_out(&members->standing))
        if (clock_since(now, members->roster.members[seat].out_since) >= time)
            seats |= bit(seat);
    pthread_mutex_unlock(&members->roster.lock);
    return seats;
}

int members_heir(struct members *members, unsigned seat)
{
    pthread_mutex_lock(&members->roster.lock);
    int heir = (int)members->roster.label.seats[seat].heir - 1;
    pthread_mutex_unlock(&members->roster.lock);
    return heir;
}

uint64_t members_space(struct members *members, struct member_space spaces[VOLUME_MAX_MEMBERS])
{
    struct io_space measured[VOLUME_MAX_MEMBERS];
    struct disk_use booked[VOLUME_MAX_MEMBERS];
    uint64_t filesystems[VOLUME_MAX_MEMBERS];
    pthread_mutex_lock(&members->roster.lock);
    uint64_t seats = members->standing.readable;
    FOR_EACH (seat, seats) {
        struct disk *disk = members->roster.members[seat].disk;
        measured[seat] = disk_space(disk, &booked[seat]);
        filesystems[seat] = disk->place.filesystem;
    }
    pthread_mutex_unlock(&members->roster.lock);

    FOR_EACH (seat, seats) {
        struct member_space space = {measured[seat].total, UINT64_MAX, UINT64_MAX, 0};
        struct disk_use used = {0};
        FOR_EACH (other, seats) {
            if (filesystems[other] != filesystems[seat])
                continue;
            space.sharers |= bit(other);
            space.free = least(space.free, measured[other].free);
            space.free_files = least(space.free_files, measured[other].free_files);
            used.bytes += booked[other].bytes;
            used.files += booked[other].files;
        }
        space.free = less(space.free, used.bytes);
        space.free_files = less(space.free_files, used.files);
        spaces[seat] = space;
    }
    return seats;
}

static struct member_traffic traffic_of(const struct disk_traffic *traffic)
{
    return (struct member_traffic){traffic->jobs, traffic->bytes, traffic->time};
}

void members_report(struct members *members, unsigned seat, struct member_report *report)
{
    const struct watchlist *watchlist = &members->watchlist;
    const struct label *label = &members->roster.label;
    const struct member *member = &members->roster.members[seat];
    *report = (struct member_report){0};
    pthread_mutex_lock(&members->roster.lock);
    const char *path = label->seats[seat].path;
    for (size_t i = 0; i < watchlist->count; i++)
        if (watchlist->all[i].member && watchlist->all[i].member == label->seats[seat].member)
            path = watchlist->all[i].path;
    snprintf(report->id, sizeof report->id, "%016" PRIx64, label_member_id(label, seat));
    snprintf(report->path, sizeof report->path, "%s", path);
    memcpy(report->reason, member->reason, sizeof report->reason);
    report->state = member->state;
    report->counts = member->counts;
    report->number = label->seats[seat].member;
    report->out_since = member->out_since;
    if (member->disk) {
        report->latency = member->disk->latency;
        report->reads = traffic_of(&member->disk->reads);
        report->writes = traffic_of(&member->disk->writes);
        report->hardware = member->disk->place.hardware;
    }
    report->label_was_damaged = has(watchlist->damaged_labels, seat);
    pthread_mutex_unlock(&members->roster.lock);
}

void members_report_volume(struct members *members, char name[VOLUME_NAME_MAX + 1], char id[33])
{
    const struct label *label = &members->roster.label;
    memcpy(name, label->name, sizeof label->name);
    label_volume_id(label, id);
}

bool members_next_ignored(struct members *members, size_t *next, char path[IO_PATH_MAX],
                          char reason[VOLUME_REASON_MAX])
{
    const struct watchlist *watchlist = &members->watchlist;
    pthread_mutex_lock(&members->roster.lock);
    while (*next < watchlist->count && !watchlist->all[*next].note[0])
        ++*next;
    bool found = *next < watchlist->count;
    if (found) {
        snprintf(path, IO_PATH_MAX, "%s", watchlist->all[*next].path);
        memcpy(reason, watchlist->all[(*next)++].note, VOLUME_REASON_MAX);
    }
    pthread_mutex_unlock(&members->roster.lock);
    return found;
}
