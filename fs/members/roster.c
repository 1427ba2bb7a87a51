#include "fs/members/roster.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "fs/base/shortage.h"
#include "fs/members/look.h"
#include "fs/members/tenure.h"
#include "fs/volume/state.h"

#define ERRORS_TO_FAULT 12
#define ERROR_MEMORY (600 * SECOND)
#define SLOW_MARGIN (30 * MILLISECOND)
#define SLOW_FACTOR 4

struct label *roster_edit(struct volume *volume)
{
    pthread_mutex_lock(&volume->roster.lock);
    return &volume->roster.label;
}

/* Tells the disks which of them a writable volume cannot do without. */
static void weigh_disks(struct volume *volume)
{
    const struct roster *roster = &volume->roster;
    FOR_EACH (seat, roster->readable) {
        struct disk *disk = roster->members[seat].disk;
        disk->online = has(roster->online, seat);
        disk->mirror = volume->active && has(roster->online & volume->mirrors.live, seat);
    }
    uint64_t by_code = less(volume->ledger.least_r, count_of(roster->holding & ~roster->online));
    uint64_t by_vote =
        less(count_of(roster->online & roster->voting), count_of(roster->voting) / 2 + 1);
    disk_set_tolerate(volume->sites.disks,
                      volume->active ? (unsigned)least(by_code, by_vote) : UINT_MAX);
}

void roster_edited(struct volume *volume, bool label_changed)
{
    struct roster *roster = &volume->roster;
    uint64_t online = 0, readable = 0;
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++) {
        if (roster->members[seat].disk)
            readable |= bit(seat);
        if (roster->members[seat].state == MEMBER_ONLINE)
            online |= bit(seat);
    }
    if (label_changed)
        roster->unpublished = true;
    roster->unaudited &= online;
    roster->behind &= online;
    roster->online = online;
    roster->readable = readable;
    roster->holding = label_seats(&roster->label, ROLES_HOLDING);
    roster->voting = label_seats(&roster->label, ROLES_VOTING);
    roster->draining = label_seats(&roster->label, ROLE(SEAT_DRAINING));
    roster->generation++;
    weigh_disks(volume);
    pthread_mutex_unlock(&roster->lock);
    healer_alert(volume);
}

void roster_attach(struct volume *volume, unsigned seat, struct disk *disk, enum member_state state)
{
    struct roster *roster = &volume->roster;
    struct member *member = &roster->members[seat];
    if (disk->member !=
        roster->label.seats[seat].member) /* a former member's jobs may be running */
        disk->member = roster->label.seats[seat].member;
    member->disk = disk_hold(disk);
    member->state = state;
    if (state == MEMBER_ONLINE) {
        member->reason[0] = '\0';
        member->recent_errors = 0;
        member->awaits_room = false;
        member->admission = ++roster->admissions;
        roster->unaudited |= bit(seat);
    }
}

void roster_detach(struct volume *volume, unsigned seat)
{
    struct member *member = &volume->roster.members[seat];
    if (member->disk) {
        disk_retire(member->disk);
        disk_release(member->disk);
        member->disk = NULL;
    }
    if (member->state == MEMBER_ONLINE) {
        member->state = MEMBER_MISSING;
        member->out_since = clock_now();
    }
}

void roster_lose(struct volume *volume, unsigned seat, const struct disk *disk,
                 enum member_state state, const char *format, ...)
{
    struct member *member = &volume->roster.members[seat];
    const struct label *label = roster_edit(volume);
    if (!disk || member->disk != disk || member->state == state) {
        pthread_mutex_unlock(&volume->roster.lock);
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(member->reason, sizeof member->reason, format, arguments);
    va_end(arguments);
    if (member->state == MEMBER_ONLINE) {
        member->out_since = clock_now();
        volume_event(volume, EVENT_MEMBER_LOST, label->seats[seat].path, "%s", member->reason);
    }
    member->state = state;
    if (state != MEMBER_FAULTED)
        roster_detach(volume, seat);
    roster_edited(volume, false);
}

static void take_disks(struct volume *volume, uint64_t seats, bool writing, struct disks *disks)
{
    disks->seats = seats;
    pthread_mutex_lock(&volume->roster.lock);
    FOR_EACH (seat, seats) {
        const struct member *member = &volume->roster.members[seat];
        bool usable = member->disk && (!writing || member->state == MEMBER_ONLINE);
        disks->of[seat] = usable ? disk_hold(member->disk) : NULL;
    }
    pthread_mutex_unlock(&volume->roster.lock);
}

void roster_disks_to_read(struct volume *volume, uint64_t seats, struct disks *disks)
{
    take_disks(volume, seats, false, disks);
}

void roster_disks_to_write(struct volume *volume, uint64_t seats, struct disks *disks)
{
    take_disks(volume, seats, true, disks);
}

void disks_release(struct disks *disks)
{
    FOR_EACH (seat, disks->seats)
        disk_release(disks->of[seat]);
}

void job_for_seat(void *job, unsigned seat)
{
    if (job)
        ((struct job *)job)->seat = seat;
}

static void lose_hung(struct volume *volume, const struct job *job)
{
    roster_lose(volume, job->seat, job->disk, MEMBER_HUNG, "it does not answer");
}

/* Errors that are ours, not the member's. */
static bool blameless(int error)
{
    return is_shortage(error) || error == -ECANCELED;
}

static void count_error(struct volume *volume, unsigned seat)
{
    pthread_mutex_lock(&volume->roster.lock);
    volume->roster.members[seat].io_errors++;
    pthread_mutex_unlock(&volume->roster.lock);
}

int roster_judge_write(struct volume *volume, const struct job *job, const char *what)
{
    int result = job_result(job);
    if (result == -EDQUOT)
        return -ENOSPC;
    if (!result || result == -ENOSPC || result == -ESTALE || blameless(result))
        return result;
    if (result == JOB_UNFINISHED) {
        lose_hung(volume, job);
    } else if (look_means_absent(result)) {
        roster_lose(volume, job->seat, job->disk, MEMBER_MISSING, "its files are gone");
    } else {
        count_error(volume, job->seat);
        roster_lose(volume, job->seat, job->disk, MEMBER_FAULTED, "writing %s failed: %s", what,
                    strerror(-result));
    }
    return result;
}

void roster_count_io_error(struct volume *volume, const struct job *job, unsigned weight)
{
    struct member *member = &volume->roster.members[job->seat];
    uint64_t now = clock_now();
    count_error(volume, job->seat);
    pthread_mutex_lock(&volume->roster.lock);
    if (clock_since(now, member->last_error) > ERROR_MEMORY)
        member->recent_errors = 0;
    member->last_error = now;
    member->recent_errors += weight;
    bool too_many = member->recent_errors >= ERRORS_TO_FAULT;
    pthread_mutex_unlock(&volume->roster.lock);
    if (too_many)
        roster_lose(volume, job->seat, job->disk, MEMBER_FAULTED, "reads keep failing: %s",
                    strerror(-job_result(job)));
}

int roster_judge_read(struct volume *volume, const struct job *job)
{
    int result = job_result(job);
    if (!result || result == -EBADMSG || result == -ENODATA || result == -ENOENT ||
        blameless(result))
        return result;
    if (result == JOB_UNFINISHED) {
        if (disk_hangs(job->disk))
            lose_hung(volume, job);
    } else if (look_means_absent(result)) {
        roster_lose(volume, job->seat, job->disk, MEMBER_MISSING, "%s", strerror(-result));
    } else {
        roster_count_io_error(volume, job, 1);
        result = -EIO;
    }
    return result;
}

void roster_count_checksum_error(struct volume *volume, unsigned seat, const char *what)
{
    pthread_mutex_lock(&volume->roster.lock);
    volume->roster.members[seat].checksum_errors++;
    volume_event(volume, EVENT_CHECKSUM_ERROR, volume->roster.label.seats[seat].path,
                 "%s is damaged", what);
    pthread_mutex_unlock(&volume->roster.lock);
}

void roster_count_repair_read(struct volume *volume, unsigned seat, uint64_t bytes)
{
    pthread_mutex_lock(&volume->roster.lock);
    volume->roster.members[seat].repair_read_bytes += bytes;
    pthread_mutex_unlock(&volume->roster.lock);
}

uint64_t roster_slow(struct volume *volume, uint64_t *usual)
{
    uint64_t latency[VOLUME_MAX_MEMBERS], sorted[VOLUME_MAX_MEMBERS], slow = 0;
    unsigned count = 0;
    pthread_mutex_lock(&volume->roster.lock);
    uint64_t readable = volume->roster.readable;
    FOR_EACH (seat, readable) {
        latency[seat] = volume->roster.members[seat].disk->latency;
        unsigned at = count++;
        for (; at && sorted[at - 1] > latency[seat]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = latency[seat];
    }
    pthread_mutex_unlock(&volume->roster.lock);
    *usual = count ? sorted[(count - 1) / 2] : 0;
    FOR_EACH (seat, readable)
        if (latency[seat] > SLOW_MARGIN + SLOW_FACTOR * *usual)
            slow |= bit(seat);
    return slow;
}

uint64_t roster_overdue(struct volume *volume)
{
    uint64_t seats = 0;
    pthread_mutex_lock(&volume->roster.lock);
    FOR_EACH (seat, volume->roster.online)
        if (disk_is_overdue(volume->roster.members[seat].disk))
            seats |= bit(seat);
    pthread_mutex_unlock(&volume->roster.lock);
    return seats;
}

uint64_t roster_admitted_since(struct volume *volume, uint64_t admissions)
{
    uint64_t seats = 0;
    pthread_mutex_lock(&volume->roster.lock);
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        if (volume->roster.members[seat].admission > admissions)
            seats |= bit(seat);
    pthread_mutex_unlock(&volume->roster.lock);
    return seats;
}

struct clrgc_layout roster_layout(struct volume *volume)
{
    pthread_mutex_lock(&volume->roster.lock);
    struct clrgc_layout layout = volume->roster.label.layout;
    pthread_mutex_unlock(&volume->roster.lock);
    return layout;
}

static bool is_majority(struct volume *volume, uint64_t seats)
{
    uint64_t voting = volume->roster.voting;
    return 2 * count_of(seats & voting) > count_of(voting);
}

bool roster_has_majority(struct volume *volume)
{
    return is_majority(volume, volume->roster.online);
}

/* Whatever the cause, a member with an old label must not count as present. */
static void lose_unlabelled(struct volume *volume, const struct job *job, int error)
{
    roster_lose(volume, job->seat, job->disk, MEMBER_FAULTED, "writing its label failed: %s",
                strerror(-error));
    pthread_mutex_lock(&volume->roster.lock);
    volume->roster.members[job->seat].awaits_room = error == -ENOSPC;
    pthread_mutex_unlock(&volume->roster.lock);
}

int roster_write_labels(struct volume *volume)
{
    struct roster *roster = &volume->roster;
    struct batch *batch = batch_new();
    pthread_mutex_lock(&roster->lock);
    uint64_t online = roster->online, written = 0;
    FOR_EACH (seat, online) {
        roster->label.member = roster->label.seats[seat].member;
        job_for_seat(relabel_add(batch, roster->members[seat].disk, &roster->label), seat);
    }
    roster->publishings++;
    pthread_mutex_unlock(&roster->lock);

    int error = batch_run(batch);
    for (struct job *job = error ? NULL : batch_jobs(batch); job; job = job->next) {
        int result = roster_judge_write(volume, job, "its label");
        if (is_shortage(result))
            error = result;
        else if (result)
            lose_unlabelled(volume, job, result);
        else
            written |= bit(job->seat);
    }
    roster->publishings++;
    batch_release(batch);
    return error || is_majority(volume, written) ? error : -EIO;
}

int roster_publish(struct volume *volume)
{
    struct roster *roster = &volume->roster;
    pthread_mutex_lock(&roster->lock);
    roster->unpublished = true;
    roster->label.step++;
    roster->label.mirrors = volume->mirrors.live;
    roster->label.sequence = volume->mirrors.common_sequence;
    pthread_mutex_unlock(&roster->lock);
    int error = roster_write_labels(volume);
    if (!error)
        roster->unpublished = false;
    return error;
}

uint64_t roster_random_id(void)
{
    uint64_t id = 0;
    while (!id)
        if (getrandom(&id, sizeof id, 0) != sizeof id)
            id = 0;
    return id;
}
