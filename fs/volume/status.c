/* Asks each floor how it stands, and judges the whole. */
#include "fs/volume/status.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/volume/damaged.h"
#include "fs/volume/records.h"

static enum status_member_state state_of(enum member_state state, bool lacking)
{
    if (state != MEMBER_ONLINE)
        return state == MEMBER_MISSING ? STATUS_MISSING : STATUS_FAULTED;
    return lacking ? STATUS_REBUILDING : STATUS_ONLINE;
}

static void describe_members(struct volume *volume, uint64_t behind,
                             const struct stripe_totals *totals, struct status *status)
{
    const struct standing *standing = volume->standing;
    struct rooms rooms;
    uint64_t roomy = mirrors_roomy_hosts(volume->journal);
    uint64_t usual, slow = members_slow(volume->members, &usual) | members_overdue(volume->members);
    bool can_spare =
        members_writable(volume->members) && count_of(standing_staying(standing)) >= totals->most_n;
    stripes_rooms(volume->stripes, ROOM_DATA, &rooms);
    FOR_EACH (seat, standing->holding | standing->spared | standing->metadata) {
        bool metadata = has(standing->metadata, seat);
        struct status_member *shown = &status->members[status->member_count++];
        struct member_report member;
        struct member_row row;
        dossiers_report(&volume->dossiers, seat, &member, &row);
        bool sparing = can_spare && has(standing_out(standing), seat);
        *shown = (struct status_member){
            .state = state_of(member.state, totals->bad[seat] || has(behind, seat)),
            .mirror = has(standing->mirrors & standing->online, seat),
            .draining = has(standing->draining, seat),
            .slow = has(slow, seat),
            .full = rooms.same_device[seat] &&
                    (metadata ? !has(roomy, seat)
                              : rooms.of[seat] < (status->shape.alpha + 1) * SHARD_BLOCK),
            .metadata = metadata,
            .trailing = has(standing->trailing & standing->online, seat),
            .spared = metadata ? member.state != MEMBER_ONLINE : has(standing->spared, seat),
            .total_bytes = rooms.total[seat],
            .free_bytes = rooms.free[seat],
            .shard_bytes = totals->stored[seat],
            .checksum_errors = member.counts.checksum_errors,
            .io_errors = member.counts.io_errors,
            .repair_read_bytes = member.counts.repair_read_bytes,
            .latency_us = member.latency,
            .lifetime_checksum_errors = row.checksum_errors,
            .lifetime_io_errors = row.io_errors,
            .reads = member.reads,
            .writes = member.writes,
            .sparing = sparing,
            .spare_in_ms =
                sparing ? less(member.out_since + volume->spare_time, clock_now()) / MILLISECOND
                        : 0,
        };
        memcpy(shown->hardware.device, row.device, sizeof row.device);
        memcpy(shown->hardware.model, row.model, sizeof row.model);
        memcpy(shown->hardware.serial, row.serial, sizeof row.serial);
        memcpy(shown->id, member.id, sizeof shown->id);
        memcpy(shown->path, member.path, sizeof shown->path);
        memcpy(shown->reason, member.reason, sizeof shown->reason);
    }
    struct status_ignored *ignored = status->ignored;
    for (size_t next = 0;
         status->ignored_count < COUNT(status->ignored) &&
         members_next_ignored(volume->members, &next, ignored->path, ignored->reason);)
        ignored = &status->ignored[++status->ignored_count];
    members_report_volume(volume->members, status->name, status->id);
}

static int lower(int a, int b)
{
    return a < b ? a : b;
}

static bool metadata_is_damaged(struct volume *volume)
{
    bool broken = meta_broken(journal_lock(volume->journal));
    journal_unlock(volume->journal);
    return broken || mirrors_have_lost_pages(volume->journal) || volume->partly_loaded;
}

static const char *judge(struct volume *volume, const struct healing_report *healing,
                         const struct stripe_totals *totals, struct status *status)
{
    bool damaged = totals->damaged;
    int r = (int)volume->standing->least_r;
    uint64_t out = standing_out(volume->standing);
    bool rebuilding = false;
    for (size_t i = 0; i < status->member_count; i++)
        rebuilding |= status->members[i].state == STATUS_REBUILDING;
    bool mirrors_short =
        status->mirrors < status->mirrors_wanted || mirrors_lack_trailing(volume->journal);
    bool stalled = members_overdue(volume->members);
    bool reduced = out || stalled || rebuilding || mirrors_short || damaged;
    status->can_lose = lower(r - (int)count_of(out), (int)status->mirrors - 1);
    if (reduced) {
        status->degraded_stripes = healing->degraded;
        status->can_lose = lower(status->can_lose, lower(healing->least_margin, r - rebuilding));
    }

    const char *obstacle = journal_trouble(volume->journal);
    status->state = STATUS_FAILED;
    if (metadata_is_damaged(volume))
        return "the metadata is damaged";
    if ((int)count_of(volume_out_of_reach(volume)) > r)
        return "more members are out than the code tolerates";
    status->state = STATUS_READ_ONLY;
    if (obstacle && !status->mounted_read_only)
        return obstacle;
    if (status->snapshots.rolling_back && status->snapshots.trouble == -ENOSPC)
        return "a rollback needs more room: delete later snapshots, or add a member";
    bool paused = status->tasks[TASK_REPAIR].paused;
    bool mending = !obstacle && !stalled && !paused &&
                   (status->tasks[TASK_REPAIR].active ||
                    ((rebuilding || mirrors_short) && !healing->healer_settled));
    status->state = !reduced ? STATUS_HEALTHY : mending ? STATUS_REPAIRING : STATUS_DEGRADED;
    if (journal_fallen_back(volume->journal))
        return journal_fallen_back(volume->journal);
    if (stalled)
        return "members do not answer, and are being waited for";

    if (paused)
        return "the repair is paused";
    if (healing->out_of_room)
        return "there is no room for the shards that are to be written";
    if (volume->standing->draining && damaged)
        return "a member cannot be drained until the damaged files are deleted";
    if (healing->waits_for_members)
        return "converting waits until the members that are out are back or replaced";
    if (status->snapshots.trouble && !status->mounted_read_only)
        return status->snapshots.trouble == -EMLINK
                   ? "the schedule takes no snapshot, as there are too many"
                   : "the schedule could not take a snapshot, and tries again each minute";
    return totals->partial ? "the stripes of format 1 are being counted, so the figures are low"
                           : "";
}

static bool snapshots_are_settled(const struct snapshot_totals *snapshots)
{
    return !snapshots->deleting && (!snapshots->rolling_back || snapshots->trouble);
}

/* In this order, a state that passes from one floor to the next is seen at least once. */
static void describe(struct volume *volume, struct status *status)
{
    const struct standing *standing = volume->standing;
    struct healing_report healing;
    struct stripe_totals totals;
    uint64_t alarms = members_alarm(volume->members)->rings;
    healing_report(volume->healing, &healing);
    uint64_t behind = standing->behind;
    stripes_totals(volume->stripes, &totals);

    bool writable = members_writable(volume->members);
    status->layout = members_layout(volume->members);
    clrgc_layout_shape(&status->layout, &status->shape, NULL);
    status->mounted_read_only = members_config(volume->members)->read_only;
    status->mirrors = count_of(standing->mirrors & standing->online);
    status->mirrors_wanted = mirrors_wanted(volume->journal);
    /* That much comes and goes with the logs, also after a write has been refused. */
    status->full =
        (writable || (status->mounted_read_only && !standing_out(standing))) &&
        status->space.available < space_data_in(&status->layout, 2 * totals.limits.shard);
    struct journal_usage usage;
    journal_usage(volume->journal, &usage);
    status->metadata_bytes = usage.pages * PAGE_BYTES;
    status->trailing_us = usage.lag;
    status->stripes = totals.count;
    status->unmerged_bytes = healing.unmerged;
    status->compression = stripes_compression(volume->stripes);
    status->recompress_error = healing.recompress_error;
    status->reserved_bytes = stripes_set_aside(volume->stripes);
    status->last_scrub = healing_last_scrub(volume->healing);
    status->scrub_due = records_scrub_due(volume);
    status->scrub_overdue = records_scrub_is_overdue(volume);
    status->repair = healing.repair;
    status->last_repair = healing.last_repair;
    memcpy(status->tasks, healing.tasks, sizeof status->tasks);
    describe_members(volume, behind | standing->behind, &totals, status);
    bool members_settled = members_are_settled(volume->members);
    healing.healer_settled &= alarms == members_alarm(volume->members)->rings;
    snprintf(status->reason, sizeof status->reason, "%s", judge(volume, &healing, &totals, status));
    status->settled =
        members_settled && healing.healer_settled &&
        (!writable || (healing.compactor_settled && snapshots_are_settled(&status->snapshots)));
    for (size_t kind = 0; kind < TASK_KINDS; kind++)
        status->settled &= kind == TASK_SCRUB || !status->tasks[kind].paused;
}

int status_take(struct volume *volume, struct status **taken)
{
    struct status *status = calloc(1, sizeof *status);
    if (!status)
        return -ENOMEM;
    int error;
    snapshots_totals(volume->files, &status->snapshots);
    JOURNAL_QUERY(error, volume->journal,
                  meta_setting_get(meta, META_SAVED_BYTES, &status->saved_bytes));
    volume_space(volume, &status->space);
    describe(volume, status);

    status->more_damaged =
        damaged_list(volume, status->damaged, STATUS_MAX_DAMAGED, &status->damaged_count);
    *taken = status;
    return 0;
}

void status_free(struct status *status)
{
    for (size_t i = 0; status && i < status->damaged_count; i++)
        free(status->damaged[i]);
    free(status);
}
