/* Keeps the members' states, and judges their jobs. */
#include "fs/members/roster.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "fs/base/shortage.h"
#include "fs/members/disk_queue.h"

#define ERRORS_TO_FAULT 12
#define ERROR_MEMORY (600 * SECOND)

struct label *roster_edit(struct members *members)
{
    pthread_mutex_lock(&members->roster.lock);
    return &members->roster.label;
}

/* Tells the disks which of them a writable volume cannot do without. */
static void weigh_disks(struct members *members)
{
    const struct roster *roster = &members->roster;
    FOR_EACH (seat, members->standing.readable) {
        struct disk *disk = roster->members[seat].disk;
        disk->online = has(members->standing.online & members->standing.holding, seat);
        disk->mirror =
            members->standing.session &&
            has(members->standing.online & (members->standing.mirrors | members->standing.trailing),
                seat);
    }
    uint64_t by_code = less(members->standing.least_r, count_of(standing_out(&members->standing)));
    uint64_t by_vote = less(count_of(members->standing.online & members->standing.voting),
                            count_of(members->standing.voting) / 2 + 1);
    disk_set_tolerate(members->disks,
                      members->standing.session ? (unsigned)least(by_code, by_vote) : UINT_MAX);
}

void roster_edited(struct members *members, bool label_changed)
{
    struct roster *roster = &members->roster;
    uint64_t online = 0, readable = 0;
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++) {
        if (roster->members[seat].disk)
            readable |= bit(seat);
        if (roster->members[seat].state == MEMBER_ONLINE)
            online |= bit(seat);
    }
    if (label_changed)
        members->standing.unpublished = true;
    members->standing.unaudited &= online;
    members->standing.behind &= online & ~label_metadata_seats(&roster->label);
    members->standing.online = online;
    members->standing.readable = readable;
    uint64_t metadata = label_metadata_seats(&roster->label);
    members->standing.metadata = metadata;
    members->standing.holding = label_seats(&roster->label, ROLES_HOLDING) & ~metadata;
    members->standing.voting = label_seats(&roster->label, ROLES_VOTING) & ~metadata;
    members->standing.draining = label_seats(&roster->label, ROLE(SEAT_DRAINING));
    members->standing.spared = label_seats(&roster->label, ROLE(SEAT_SPARED));
    members->standing.rebalance = roster->label.rebalance;
    members->standing.generation++;
    weigh_disks(members);
    pthread_mutex_unlock(&roster->lock);
    wakeup_ring(&members->alarm);
}

static void order_audit(struct members *members, unsigned seat)
{
    members->roster.members[seat].audit = (struct audit_order){++members->roster.audit_tickets, 0};
    members->standing.unaudited |= bit(seat);
}

void roster_forget_mirror(struct members *members, unsigned seat)
{
    members->standing.mirrors &= ~bit(seat);
    members->standing.trailing &= ~bit(seat);
}

void roster_attach(struct members *members, unsigned seat, struct disk *disk,
                   enum member_state state)
{
    struct roster *roster = &members->roster;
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
        member->admission = ++members->standing.admissions;
        order_audit(members, seat);
    }
}

void roster_detach(struct members *members, unsigned seat)
{
    struct member *member = &members->roster.members[seat];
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

void roster_lose(struct members *members, unsigned seat, const struct disk *disk,
                 enum member_state state, const char *format, ...)
{
    struct member *member = &members->roster.members[seat];
    const struct label *label = roster_edit(members);
    if (!disk || member->disk != disk || member->state == state) {
        pthread_mutex_unlock(&members->roster.lock);
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(member->reason, sizeof member->reason, format, arguments);
    va_end(arguments);
    if (member->state == MEMBER_ONLINE) {
        member->out_since = clock_now();
        event_send(&members->config.events, EVENT_MEMBER_LOST, label->seats[seat].path, "%s",
                   member->reason);
    }
    member->state = state;
    if (state != MEMBER_FAULTED)
        roster_detach(members, seat);
    roster_edited(members, false);
}

static void take_disks(struct members *members, uint64_t seats, bool writing, struct disks *disks)
{
    disks->seats = seats;
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, seats) {
        const struct member *member = &members->roster.members[seat];
        bool usable = member->disk && (!writing || member->state == MEMBER_ONLINE);
        disks->of[seat] = usable ? disk_hold(member->disk) : NULL;
    }
    pthread_mutex_unlock(&members->roster.lock);
}

void members_disks_to_read(struct members *members, uint64_t seats, struct disks *disks)
{
    take_disks(members, seats, false, disks);
}

void members_disks_to_write(struct members *members, uint64_t seats, struct disks *disks)
{
    take_disks(members, seats, true, disks);
}

void disks_release(struct disks *disks)
{
    FOR_EACH (seat, disks->seats)
        disk_release(disks->of[seat]);
}

int members_disks_by_path(struct members *members, uint64_t seats, struct disks *disks)
{
    disks->seats = 0;
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, seats) {
        disks->of[seat] = disk_new(members->disks, members->roster.label.seats[seat].path);
        disks->seats |= disks->of[seat] ? bit(seat) : 0;
    }
    pthread_mutex_unlock(&members->roster.lock);
    return disks->seats == seats ? 0 : -ENOMEM;
}

void disks_retire(struct disks *disks)
{
    FOR_EACH (seat, disks->seats)
        disk_retire(disks->of[seat]);
    disks_release(disks);
}

static void lose_hung(struct members *members, const struct job *job)
{
    roster_lose(members, job->seat, job->disk, MEMBER_HUNG, "it does not answer");
}

/* Errors that are ours, not the member's. */
static bool blameless(int error)
{
    return is_shortage(error) || error == -ECANCELED;
}

static void count_error(struct members *members, unsigned seat)
{
    pthread_mutex_lock(&members->roster.lock);
    members->roster.members[seat].counts.io_errors++;
    pthread_mutex_unlock(&members->roster.lock);
}

int members_judge_write(struct members *members, const struct job *job, const char *what)
{
    int result = job_result(job);
    if (result == -EDQUOT)
        return -ENOSPC;
    if (!result || result == -ENOSPC || result == -ESTALE || blameless(result))
        return result;
    if (result == JOB_UNFINISHED) {
        lose_hung(members, job);
    } else if (io_means_absent(result)) {
        roster_lose(members, job->seat, job->disk, MEMBER_MISSING, "its files are gone");
    } else {
        count_error(members, job->seat);
        roster_lose(members, job->seat, job->disk, MEMBER_FAULTED, "writing %s failed: %s", what,
                    strerror(-result));
    }
    return result;
}

void roster_count_io_error(struct members *members, const struct job *job, unsigned weight)
{
    struct member *member = &members->roster.members[job->seat];
    uint64_t now = clock_now();
    count_error(members, job->seat);
    pthread_mutex_lock(&members->roster.lock);
    if (clock_since(now, member->last_error) > ERROR_MEMORY)
        member->recent_errors = 0;
    member->last_error = now;
    member->recent_errors += weight;
    bool too_many = member->recent_errors >= ERRORS_TO_FAULT;
    pthread_mutex_unlock(&members->roster.lock);
    if (too_many)
        roster_lose(members, job->seat, job->disk, MEMBER_FAULTED, "reads keep failing: %s",
                    strerror(-job_result(job)));
}

int members_judge_read(struct members *members, const struct job *job)
{
    int result = job_result(job);
    if (!result || result == -EBADMSG || result == -ENODATA || result == -ENOENT ||
        blameless(result))
        return result;
    if (result == JOB_UNFINISHED) {
        if (disk_hangs(job->disk))
            lose_hung(members, job);
    } else if (io_means_absent(result)) {
        roster_lose(members, job->seat, job->disk, MEMBER_MISSING, "%s", strerror(-result));
    } else {
        roster_count_io_error(members, job, 1);
        result = -EIO;
    }
    return result;
}

void members_count_checksum_error(struct members *members, unsigned seat, const char *what)
{
    pthread_mutex_lock(&members->roster.lock);
    members->roster.members[seat].counts.checksum_errors++;
    members->standing.checksum_errors++;
    event_send(&members->config.events, EVENT_CHECKSUM_ERROR,
               members->roster.label.seats[seat].path, "%s is damaged", what);
    pthread_mutex_unlock(&members->roster.lock);
}

void members_count_repair_read(struct members *members, unsigned seat, uint64_t bytes)
{
    pthread_mutex_lock(&members->roster.lock);
    members->roster.members[seat].counts.repair_read_bytes += bytes;
    pthread_mutex_unlock(&members->roster.lock);
}

void members_set_tolerance(struct members *members, unsigned least_r, unsigned most_r)
{
    pthread_mutex_lock(&members->roster.lock);
    bool changed = members->standing.least_r != least_r;
    members->standing.least_r = least_r;
    members->standing.most_r = most_r;
    if (changed)
        weigh_disks(members);
    pthread_mutex_unlock(&members->roster.lock);
}

void members_set_lacking(struct members *members, uint64_t lacking, uint64_t unfilled)
{
    members->standing.lacking = lacking;
    members->standing.unfilled = unfilled;
}

void members_request_audit(struct members *members, uint64_t seats)
{
    pthread_mutex_lock(&members->roster.lock);
    FOR_EACH (seat, seats & members->standing.online)
        order_audit(members, seat);
    pthread_mutex_unlock(&members->roster.lock);
    wakeup_ring(&members->alarm);
}

struct audit_order members_audit_order(struct members *members, unsigned seat)
{
    pthread_mutex_lock(&members->roster.lock);
    struct audit_order order = members->roster.members[seat].audit;
    pthread_mutex_unlock(&members->roster.lock);
    return order;
}

void members_audited(struct members *members, unsigned seat, uint64_t ticket, bool cleaned)
{
    pthread_mutex_lock(&members->roster.lock);
    if (members->roster.members[seat].audit.ticket == ticket) {
        members->standing.unaudited &= cleaned ? ~bit(seat) : UINT64_MAX;
        members->standing.behind &= ~bit(seat);
    }
    pthread_mutex_unlock(&members->roster.lock);
}

uint64_t roster_random_id(void)
{
    uint64_t id = 0;
    while (!id)
        if (getrandom(&id, sizeof id, 0) != sizeof id)
            id = 0;
    return id;
}
