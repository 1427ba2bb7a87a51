/* The steps that give the volume time, and the one that ends every fault and demands health. */
#include "tests/life/steps.h"

#include <inttypes.h>

#define LOOKS_TO_SEAL 34 /* staged bytes go to a stripe after 30 idle ones */

void step_idle(struct life *life)
{
    life_sleep(life, life_draw(life, 4) ? 1 + (unsigned)life_draw(life, 8) : LOOKS_TO_SEAL);
}

static bool is_settled(const struct status *status)
{
    return status->settled && !status->tasks[TASK_SCRUB].active;
}

/* While others hold the space, work may be tried again and again. */
void step_settle(struct life *life)
{
    uint64_t deadline = life_deadline();
    uint64_t enough = clock_now() + 20 * life->options.tick_ms * MILLISECOND;
    volume_probe(life->volume);
    while (!life_status(life)->settled && !(life->squeezed && clock_now() > enough))
        if (!life_pause(deadline))
            life_fail(life, "it never settles");
}

static int disk_of(const struct life *life, const struct status_member *member)
{
    return survey_disk_of(&life->survey, strtoull(member->id, NULL, 16));
}

void recovery_pardon(struct life *life)
{
    struct problem why;
    const struct status *status = life_status(life);
    for (size_t i = 0; i < status->member_count; i++) {
        const struct status_member *member = &status->members[i];
        int disk = disk_of(life, member);
        if (member->state != STATUS_FAULTED || disk < 0 ||
            !has(life->yanked & life->scene.plugged, (unsigned)disk))
            continue;
        life_note("  %s is tried again", member->path);
        if (volume_replace(life->volume, member->id, NULL, false, &why))
            volume_replace(life->volume, member->path, NULL, false, &why);
    }
}

static void replace_dead(struct life *life, const struct status *status)
{
    struct problem why;
    for (size_t i = 0; i < status->member_count; i++) {
        const struct status_member *member = &status->members[i];
        if (member->state == STATUS_ONLINE || member->state == STATUS_REBUILDING ||
            disk_of(life, member) >= 0)
            continue;
        uint64_t blank = life_draw_from(life, life->survey.blank);
        if (!blank || member->spared) {
            volume_remove(life->volume, member->id, &why);
            continue;
        }
        disks_plug(life, blank);
        const char *path = disks_path(life, blank);
        life_note("  %s is dead, and is replaced by %s", member->path, path);
        if (volume_replace(life->volume, member->id, path, false, &why) == -ENOENT)
            volume_replace(life->volume, member->path, path, false, &why);
        return;
    }
}

static void make_room(struct life *life)
{
    life_note("  room is made");
    snapshots_delete_all(life);
    crowd_clear(life);
    work_delete_largest(life);
    if (work_commit(life) == 0)
        volume_sync(life->volume);
}

static int try_writing(struct life *life)
{
    static const char text[] = "alive";
    uint64_t inode = 0;
    int error = files_unlink(volume_files(life->volume), FILES_ROOT, text);
    if (!error || error == -ENOENT)
        error = work_make(life, FILES_ROOT, text, S_IFREG, NULL, &inode);
    ssize_t done =
        error ? error : files_write(volume_files(life->volume), inode, 0, sizeof text, text);
    error = work_went_well(life, done, "write") ? work_commit(life) : (int)done;
    if (error == -ENOSPC)
        make_room(life);
    return error;
}

static bool is_whole(const struct survey *survey, const struct status *status)
{
    for (size_t i = 0; i < survey->stripe_count; i++)
        if (survey->stripes[i].serial && count_of(survey->stripes[i].seated) < survey->stripes[i].n)
            return false;
    return count_of(survey->mirrors) > status->layout.n - status->layout.k &&
           (survey->mirrors | survey->trailing) & ~survey->metadata;
}

void recovery_await_writing(struct life *life)
{
    for (uint64_t deadline = life_deadline();;) {
        int error = try_writing(life);
        if (!error)
            return;
        if (!life_pause(deadline))
            life_fail(life, "it takes no writes after the faults have passed: %s",
                      strerror(-error));
        life_survey(life);
        recovery_pardon(life);
        if (life->mirrors_were_gone && error != -ENOSPC) {
            mount_close(life);
            mount_open(life);
        }
    }
}

/* Does what an admin would. Returns what is still amiss, or NULL. */
static const char *act_as_admin(struct life *life)
{
    struct problem why;
    const struct status *status = life_status(life);
    if (!is_settled(status))
        return "it never settles";
    life_survey(life);
    if (status->state != STATUS_HEALTHY) {
        if (strstr(status->reason, "room"))
            make_room(life);
        replace_dead(life, status);
        recovery_pardon(life);
        return "it is not healthy";
    }
    if (life->needs_scrub) {
        life->needs_scrub = volume_scrub(life->volume, &why);
        return "it cannot be scrubbed";
    }
    if (work_commit(life) || !is_whole(life_survey(life), status))
        return "it says healthy, but shards or mirrors are lacking or rotten";
    return NULL;
}

static void await_reading(struct life *life)
{
    struct problem why;
    for (uint64_t deadline = life_deadline(); work_read_all(life, life->volume, &why);)
        if (!life_pause(deadline))
            life_fail(life, "data is lost after the faults have passed: %s", why.text);
}

/* A volume that is whole needs no former member, so those are wiped for another use. */
void step_recover(struct life *life)
{
    uint64_t all = bit(life->scene.disks) - 1;
    step_unsqueeze(life);
    disks_plug(life, all & ~life_survey(life)->blank);
    volume_probe(life->volume);
    recovery_await_writing(life);
    work_settle_files(life);
    const char *amiss;
    for (uint64_t deadline = life_deadline(); (amiss = act_as_admin(life));)
        if (!life_pause(deadline))
            life_fail(life, "after the faults have passed, %s", amiss);
    disks_wipe(life, all & ~life->survey.members & life->scene.plugged);
    life->yanked = 0;
    life->mirrors_were_gone = false;
    await_reading(life);
}
