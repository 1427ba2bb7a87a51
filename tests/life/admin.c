/* The admin's commands on a mounted volume. Any may be refused; the checks judge what it did. */
#include "tests/life/steps.h"

static bool accepted(int error, const struct problem *why)
{
    if (error)
        life_note("    refused: %s", why->text);
    return !error;
}

struct choice {
    char name[IO_PATH_MAX]; /* its path or its id */
    uint64_t disk;          /* as a set: empty if it is dead */
};

/* Members that are out are drawn more often than the others. */
static void choose_member(struct life *life, struct choice *choice)
{
    const struct status *status = life_status(life);
    const struct status_member *member = &status->members[life_draw(life, status->member_count)];
    for (size_t i = life_draw(life, 2) * status->member_count; i > 0; i--)
        if (status->members[i - 1].state == STATUS_MISSING)
            member = &status->members[i - 1];
    int disk = survey_disk_of(life_survey(life), strtoull(member->id, NULL, 16));
    choice->disk = disk < 0 ? 0 : bit((unsigned)disk);
    snprintf(choice->name, sizeof choice->name, "%s",
             life_draw(life, 2) ? member->path : member->id);
    life_note("  %s, on disk %d", choice->name, disk);
}

const char *admin_plug_blank(struct life *life)
{
    uint64_t blank = life_draw_from(life, disks_spare(life) & ~life->unwatched);
    disks_plug(life, blank);
    return blank ? disks_path(life, blank) : NULL;
}

/* A path may name another member than the one that was meant. */
static void note_leaving(struct life *life, const struct choice *choice)
{
    life->unwatched |= choice->disk;
    FOR_EACH (disk, bit(life->scene.disks) - 1)
        life->unwatched |= strcmp(sim_path_of(life->sim, disk), choice->name) == 0 ? bit(disk) : 0;
}

void step_add(struct life *life)
{
    struct problem why;
    life_survey(life);
    const char *path = admin_plug_blank(life);
    if (path)
        accepted(volume_add(life->volume, path, false, &why), &why);
}

void step_remove(struct life *life)
{
    struct problem why;
    struct choice choice;
    choose_member(life, &choice);
    note_leaving(life, &choice);
    accepted(volume_remove(life->volume, choice.name, &why), &why);
}

/* Not without a majority: that gives up the members that are out, which are to come back here. */
void step_replace(struct life *life)
{
    struct problem why;
    struct choice choice;
    choose_member(life, &choice);
    if (!disks_suffice(life) || life_status(life)->state >= STATUS_READ_ONLY)
        return;
    const char *path = life_draw(life, 4) ? admin_plug_blank(life) : NULL;
    if (path)
        note_leaving(life, &choice);
    accepted(volume_replace(life->volume, choice.name, path, false, &why), &why);
}

void step_convert(struct life *life)
{
    struct problem why;
    struct clrgc_layout layout =
        life_draw_layout(life, count_of(life->survey.members & ~life->survey.metadata));
    life->r = (unsigned)least(life->r, layout.n - layout.k);
    accepted(volume_convert(life->volume, &layout, &why), &why);
}

void step_compact(struct life *life)
{
    struct problem why;
    bool anew = life->options.compression && life_draw(life, 2);
    if (accepted((anew ? volume_recompress : volume_compact)(life->volume, &why), &why))
        life_sleep(life, 2);
}

void step_scrub(struct life *life)
{
    struct problem why;
    accepted(volume_scrub(life->volume, &why), &why);
}

/* It resumes at once, or the life would never settle. */
void step_pause(struct life *life)
{
    struct problem why;
    if (!accepted(volume_pause(life->volume, &(uint64_t){0}, true, &why), &why))
        return;
    life_sleep(life, 2);
    accepted(volume_pause(life->volume, &(uint64_t){0}, false, &why), &why);
}

/* Not a drain, after which the model could not tell which disk is to leave. */
void step_cancel(struct life *life)
{
    static const enum task_kind tasks[] = {TASK_REBALANCE, TASK_CONVERT, TASK_COMPACT, TASK_SCRUB};
    struct problem why;
    for (size_t i = 0; i < COUNT(tasks); i++)
        accepted(volume_cancel(life->volume, &(uint64_t){bit(tasks[i])}, &why), &why);
}

void step_sync(struct life *life)
{
    if (work_went_well(life, volume_sync(life->volume), "sync"))
        work_commit(life);
}
