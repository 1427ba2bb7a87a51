/* Whether the volume may be written, and the writing of its labels. */
#include "fs/members/session.h"

#include <stdio.h>
#include <string.h>

#include "fs/base/shortage.h"
#include "fs/members/label_io.h"
#include "fs/members/roster.h"

static bool is_majority(struct members *members, uint64_t seats)
{
    uint64_t voting = members->standing.voting;
    return 2 * count_of(seats & voting) > count_of(voting);
}

bool members_have_majority(struct members *members)
{
    return is_majority(members, members->standing.online);
}

/* Whatever the cause, a member with an old label must not count as present. */
static void lose_unlabelled(struct members *members, const struct job *job, int error)
{
    roster_lose(members, job->seat, job->disk, MEMBER_FAULTED, "writing its label failed: %s",
                strerror(-error));
    pthread_mutex_lock(&members->roster.lock);
    members->roster.members[job->seat].awaits_room = error == -ENOSPC;
    pthread_mutex_unlock(&members->roster.lock);
}

/* With its epoch as it is. After a shortage, it has yet to be written. */
static int write_labels(struct members *members)
{
    struct roster *roster = &members->roster;
    struct batch *batch = batch_new();
    pthread_mutex_lock(&roster->lock);
    uint64_t online = members->standing.online, written = 0;
    FOR_EACH (seat, online) {
        roster->label.member = roster->label.seats[seat].member;
        job_for_seat(relabel_add(batch, roster->members[seat].disk, &roster->label), seat);
    }
    members->publishings++;
    pthread_mutex_unlock(&roster->lock);

    int error = batch_run(batch);
    for (struct job *job = error ? NULL : batch_jobs(batch); job; job = job->next) {
        int result = members_judge_write(members, job, "its label");
        if (is_shortage(result))
            error = result;
        else if (result)
            lose_unlabelled(members, job, result);
        else
            written |= bit(job->seat);
    }
    members->publishings++;
    batch_release(batch);
    return error || is_majority(members, written) ? error : -EIO;
}

int members_publish(struct members *members)
{
    struct roster *roster = &members->roster;
    pthread_mutex_lock(&roster->lock);
    members->standing.unpublished = true;
    roster->label.step++;
    roster->label.mirrors = members->standing.mirrors;
    roster->label.trailing = members->standing.trailing;
    roster->label.sequence = members->sequence;
    pthread_mutex_unlock(&roster->lock);
    int error = write_labels(members);
    if (!error)
        members->standing.unpublished = false;
    return error;
}

const char *members_obstacle(struct members *members)
{
    if (members->config.read_only)
        return "it is mounted read-only";
    if (members->standing.stopped)
        return members->roster.stop_reason;
    if (count_of(standing_out(&members->standing)) > members->standing.least_r)
        return "more members are out than the code tolerates";
    if (!members_have_majority(members))
        return "no majority of the members is online";
    /* The mount that it trails can make a trailing mirror current. */
    uint64_t trailing = members->standing.session ? members->standing.trailing : 0;
    if (!((members->standing.mirrors | trailing) & members->standing.online))
        return "no mirror of the metadata is online";
    return members->standing.session ? NULL : "its labels or mirrors could not be written";
}

int members_refuse(struct members *members, int error, struct problem *why)
{
    const char *obstacle = members_obstacle(members);
    return problem_set(why, error, "the volume cannot be changed: %s",
                       obstacle ? obstacle : strerror(-error));
}

void members_stop_writes(struct members *members, const char *reason)
{
    pthread_mutex_lock(&members->roster.lock);
    if (!members->standing.stopped) {
        snprintf(members->roster.stop_reason, sizeof members->roster.stop_reason, "%s", reason);
        members->standing.stopped = true;
        event_send(&members->config.events, EVENT_WRITES_STOPPED, NULL, "%s", reason);
    }
    pthread_mutex_unlock(&members->roster.lock);
}

/*
 * Two rounds, as in Paxos. The first has a majority promise a session number, so that no later
 * mount can take it again, even if this one reaches just one member with the second.
 */
int session_claim(struct members *members)
{
    if (members->standing.stopped || !(members->standing.mirrors & members->standing.online) ||
        count_of(standing_out(&members->standing)) > members->standing.least_r)
        return -EROFS;
    struct label *label = roster_edit(members);
    uint64_t session = most(label->claimed, label->session) + 1;
    label->claimed = (uint32_t)least(session, INT32_MAX);
    roster_edited(members, false);
    int error = session < INT32_MAX ? write_labels(members) : -EOVERFLOW;
    if (error)
        return error;
    roster_edit(members);
    label->session = label->claimed;
    label->step = 0;
    label->closed = false;
    for (unsigned seat = 0; seat < VOLUME_MAX_MEMBERS; seat++)
        label->seats[seat].sound = (struct sound_since){0};
    members->standing.trailing &= members->standing.online;
    uint64_t present = members->standing.mirrors & members->standing.online;
    if (present)
        members->standing.mirrors = present;
    roster_edited(members, true);
    /* Mirrors that are not here go off the labels before the others change. */
    error = present ? members_publish(members) : -EIO;
    if (!error)
        error = members->listener.starting(members->listener.context);
    if (error)
        return error;
    uint32_t format = roster_edit(members)->format;
    members->standing.session = (unsigned)session;
    roster_edited(members, false);
    if (format < VOLUME_FORMAT)
        event_send(&members->config.events, EVENT_FORMAT_MIGRATED, NULL,
                   "the volume had format %u and now has format %d, which older releases refuse",
                   format, VOLUME_FORMAT);
    return 0;
}

void members_lock_writes(struct members *members)
{
    pthread_mutex_lock(&members->write_lock);
}

void members_unlock_writes(struct members *members)
{
    pthread_mutex_unlock(&members->write_lock);
}

void members_set_mirrors(struct members *members, uint64_t seats, uint64_t trailing)
{
    if (seats == members->standing.mirrors && trailing == members->standing.trailing)
        return;
    roster_edit(members);
    members->standing.mirrors = seats;
    members->standing.trailing = trailing;
    roster_edited(members, true);
}

void members_set_sequence(struct members *members, uint64_t sequence)
{
    members->sequence = most(members->sequence, sequence);
}

void members_set_layout(struct members *members, const struct clrgc_layout *layout)
{
    roster_edit(members)->layout = *layout;
    roster_edited(members, true);
}

void members_set_rebalance(struct members *members, bool rebalance)
{
    roster_edit(members)->rebalance = rebalance;
    roster_edited(members, true);
}
