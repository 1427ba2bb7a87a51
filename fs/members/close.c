/* The labels of a clean unmount. */
#include "fs/members/roster.h"

struct dating {
    struct job job;
    int64_t time;
};

/* The label that was just written tells the time on that member's clock. */
static int date_run(struct job *job)
{
    struct disk *disk = job->disk;
    int64_t time = disk->io->changed(disk->io, disk->root, member_labels[0]);
    ((struct dating *)job)->time = time;
    return time < 0 ? (int)time : 0;
}

/* A member that is not audited yet keeps the time that its audit goes by. */
static void note_times(struct members *members, struct batch *batch, bool mirrors_are_sound)
{
    struct label *label = roster_edit(members);
    for (const struct job *job = batch_jobs(batch); job; job = job->next) {
        if (job_result(job) || !has(members->standing.online, job->seat))
            continue;
        int64_t now = ((const struct dating *)job)->time;
        bool audited = !has(members->standing.unaudited, job->seat);
        label->seats[job->seat].sound = (struct sound_since){
            audited ? now : members->roster.members[job->seat].audit.since,
            mirrors_are_sound ? now : 0,
        };
    }
    label->closed = true;
    roster_edited(members, true);
}

void members_close(struct members *members, bool mirrors_are_sound)
{
    if (members_publish(members))
        return;
    struct batch *batch = batch_new();
    struct disks disks;
    members_disks_to_write(members, members->standing.online, &disks);
    FOR_EACH (seat, disks.seats)
        job_for_seat(batch_add(batch, disks.of[seat], sizeof(struct dating), date_run), seat);
    disks_release(&disks);
    if (!batch_run(batch)) {
        note_times(members, batch, mirrors_are_sound);
        members_publish(members);
    }
    batch_release(batch);
}
