#include "fs/volume/status.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/volume/state.h"
#include "meta/entry.h"

#define EXTENTS_AT_ONCE 64
#define MAX_EXTENTS_SEARCHED 1000000

static enum status_member_state state_of(struct volume *volume, unsigned seat)
{
    switch (volume->roster.members[seat].state) {
    case MEMBER_MISSING:
        return STATUS_MISSING;
    case MEMBER_HUNG:
    case MEMBER_FAULTED:
        return STATUS_FAULTED;
    case MEMBER_ONLINE:
        break;
    }
    bool lacking = volume->ledger.bad[seat] || has(volume->roster.behind, seat);
    return lacking ? STATUS_REBUILDING : STATUS_ONLINE;
}

/* With the roster's lock. As the user named it, if this mount has seen it. */
static const char *path_of(struct volume *volume, unsigned seat)
{
    const char *path = volume->roster.label.seats[seat].path;
    for (size_t i = 0; i < volume->sites.count; i++)
        if (volume->sites.all[i].member == volume->roster.label.seats[seat].member)
            path = volume->sites.all[i].member ? volume->sites.all[i].path : path;
    return path;
}

static void describe_members(struct volume *volume, struct status *status)
{
    const struct roster *roster = &volume->roster;
    struct rooms rooms;
    uint64_t usual, slow = roster_slow(volume, &usual) | roster_overdue(volume);
    space_rooms(volume, ROOM_DATA, &rooms);
    pthread_mutex_lock(&volume->roster.lock);
    const struct label *label = &roster->label;
    FOR_EACH (seat, label_seats(label, ROLES_TAKEN)) {
        const struct member *member = &roster->members[seat];
        struct status_member *shown = &status->members[status->member_count++];
        *shown = (struct status_member){
            .state = state_of(volume, seat),
            .mirror = has(volume->mirrors.live & roster->online, seat),
            .draining = has(roster->draining, seat),
            .slow = has(slow, seat),
            .full = member->disk && rooms.of[seat] < (status->shape.alpha + 1) * SHARD_BLOCK,
            .spared = label->seats[seat].role == SEAT_SPARED,
            .total_bytes = rooms.total[seat],
            .free_bytes = rooms.free[seat],
            .shard_bytes = volume->ledger.stored[seat],
            .checksum_errors = member->checksum_errors,
            .io_errors = member->io_errors,
            .repair_read_bytes = member->repair_read_bytes,
            .latency_us = member->disk ? member->disk->latency : 0,
        };
        snprintf(shown->id, sizeof shown->id, "%016" PRIx64, label_member_id(label, seat));
        snprintf(shown->path, sizeof shown->path, "%s", path_of(volume, seat));
        memcpy(shown->reason, member->reason, sizeof shown->reason);
    }
    for (size_t i = 0; i < volume->sites.count; i++) {
        const struct site *site = &volume->sites.all[i];
        struct status_ignored *ignored = &status->ignored[status->ignored_count];
        snprintf(ignored->path, sizeof ignored->path, "%s", site->path);
        memcpy(ignored->reason, site->note, sizeof ignored->reason);
        status->ignored_count += site->note[0] != '\0';
    }
    memcpy(status->name, label->name, sizeof status->name);
    for (size_t i = 0; i < sizeof label->volume; i++)
        snprintf(status->id + 2 * i, 3, "%02x", label->volume[i]);
    pthread_mutex_unlock(&volume->roster.lock);
}

static uint64_t out_of_reach(struct volume *volume)
{
    return volume->roster.holding & ~volume->roster.readable & ~volume->roster.covered;
}

static int lower(int a, int b)
{
    return a < b ? a : b;
}

static const char *judge(struct volume *volume, struct status *status)
{
    const struct roster *roster = &volume->roster;
    const struct census *census = &volume->healer.census;
    int r = (int)volume->ledger.least_r;
    uint64_t out = roster->holding & ~roster->online;
    bool rebuilding = false;
    for (size_t i = 0; i < status->member_count; i++)
        rebuilding |= status->members[i].state == STATUS_REBUILDING;
    bool mirrors_short = status->mirrors < status->mirrors_wanted;
    bool stalled = roster_overdue(volume);
    bool reduced = out || stalled || rebuilding || mirrors_short || volume->ledger.damaged;
    status->can_lose = lower(r - (int)count_of(out), (int)status->mirrors - 1);
    if (reduced) {
        status->degraded_stripes = census->degraded;
        status->can_lose = lower(status->can_lose, lower(census->least_margin, r - rebuilding));
    }

    const char *obstacle = volume_trouble(volume);
    status->state = STATUS_FAILED;
    if (meta_broken(volume->meta) || volume->mirrors.lost_pages || volume->partly_loaded)
        return "the metadata is damaged";
    if ((int)count_of(out_of_reach(volume)) > r)
        return "more members are out than the code tolerates";
    status->state = STATUS_READ_ONLY;
    if (obstacle && !volume->options.read_only)
        return obstacle;
    bool mending = !obstacle && !stalled &&
                   (status->tasks[TASK_REPAIR].active ||
                    ((rebuilding || mirrors_short) && !healer_is_settled(volume)));
    status->state = !reduced ? STATUS_HEALTHY : mending ? STATUS_REPAIRING : STATUS_DEGRADED;
    if (stalled)
        return "members do not answer, and are being waited for";
    if (census->out_of_room || volume->compactor.out_of_room)
        return "there is no room for the shards that are to be written";
    if (roster->draining && volume->ledger.damaged)
        return "a member cannot be drained until the damaged files are deleted";
    if (compactor_waits_for_members(volume))
        return "converting waits until the members that are out are back or replaced";
    return "";
}

static void describe(struct volume *volume, struct status *status)
{
    status->layout = roster_layout(volume);
    clrgc_layout_shape(&status->layout, &status->shape, NULL);
    status->mounted_read_only = volume->options.read_only;
    status->mirrors = count_of(volume->mirrors.live & volume->roster.online);
    status->mirrors_wanted = mirrors_wanted(volume);
    status->full = volume_writable(volume) && !status->space.available;
    status->stripes = volume->ledger.stripes;
    status->repair = volume->healer.totals;
    status->last_repair = volume->healer.run_totals;
    for (int kind = 0; kind < TASK_KINDS; kind++) {
        const struct task *task = &volume->tasks[kind];
        status->tasks[kind] = task->progress;
        if (task->progress.active)
            status->tasks[kind].elapsed_ms = (clock_now() - task->started) / MILLISECOND;
    }
    describe_members(volume, status);
    snprintf(status->reason, sizeof status->reason, "%s", judge(volume, status));
    status->settled = !volume->sites.unanswered && healer_is_settled(volume) &&
                      (!volume_writable(volume) || compactor_is_settled(volume));
}

struct search {
    struct status *status;
    uint64_t inodes[STATUS_MAX_DAMAGED];
    size_t inode_count, extents;
};

/* With the volume's lock. Returns 1 when the list is full. */
static int note_damaged(struct volume *volume, struct search *search, uint64_t inode)
{
    struct status *status = search->status;
    for (size_t i = search->inode_count; i > 0; i--)
        if (search->inodes[i - 1] == inode)
            return 0;
    if (search->inode_count == STATUS_MAX_DAMAGED)
        return 1;
    search->inodes[search->inode_count++] = inode;
    status->damaged_count +=
        !entry_path(volume->meta, inode, &status->damaged[status->damaged_count]);
    return 0;
}

/* Bytes on a good shard can be read whatever became of the others. */
static int search_stripe(struct volume *volume, const struct stripe *stripe, void *context)
{
    struct search *search = context;
    const struct coder *coder = stripe_coder(volume, stripe);
    uint64_t lost = stripe_lost(volume, stripe),
             away = stripe_nodes_on(stripe, out_of_reach(volume));
    if (!coder || (!stripe->damaged && count_of(away) <= stripe->n - stripe->k))
        return 0;
    struct extent extents[EXTENTS_AT_ONCE], after = {0};
    int full = 0;
    for (int count = EXTENTS_AT_ONCE; !full && count == EXTENTS_AT_ONCE;) {
        volume_lock(volume);
        count = extent_list_in_stripe(volume->meta, stripe->id, &after, extents, EXTENTS_AT_ONCE);
        for (int i = 0; !full && i < count; i++) {
            after = extents[i];
            if (lost &
                stripe_data_nodes(stripe, coder, after.position, after.position + after.length))
                full = note_damaged(volume, search, after.inode);
        }
        volume_unlock(volume);
        search->extents += EXTENTS_AT_ONCE;
        full |= search->extents > MAX_EXTENTS_SEARCHED;
    }
    return full;
}

int status_take(struct volume *volume, struct status **taken)
{
    struct status *status = calloc(1, sizeof *status);
    if (!status)
        return -ENOMEM;
    volume_space(volume, &status->space);
    volume_lock(volume);
    describe(volume, status);
    volume_unlock(volume);

    uint64_t next = 0, away = out_of_reach(volume);
    enum stripe_order order =
        count_of(away) > volume->ledger.least_r ? STRIPES_BY_ID : STRIPES_DAMAGED;
    status->more_damaged =
        stripes_walk(volume, order, &next, search_stripe, &(struct search){.status = status}) > 0;
    *taken = status;
    return 0;
}

void status_free(struct status *status)
{
    for (size_t i = 0; status && i < status->damaged_count; i++)
        free(status->damaged[i]);
    free(status);
}
