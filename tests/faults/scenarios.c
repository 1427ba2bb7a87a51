#include "tests/faults/scenarios.h"

#include <unistd.h>

#include "fs/files/files.h"
#include "tests/support/seed.h"

const struct setup scenario_msr4_on_six = {{CLRGC_MSR, 4, 2, 3}, 4, 6, 16 * MIB, 192 * KIB,
                                           .sizes = NULL};
const struct setup scenario_msr6_on_eight = {{CLRGC_MSR, 6, 4, 5}, 8, 8, 16 * MIB, 256 * KIB,
                                             .sizes = NULL};

static bool write_stripes(struct rig *rig, unsigned rounds)
{
    for (unsigned step = 1; step <= 4 * rounds; step++)
        if (!rig_step(rig, step % 4 ? STEP_WRITE_MUCH : STEP_SYNC))
            return false;
    return true;
}

bool scenario_prepare(struct rig *rig, const struct setup *setup, uint64_t seed)
{
    rig_create(rig, setup, seed);
    return rig_open(rig) && write_stripes(rig, 4) && rig_close(rig);
}

static bool work_and_heal(struct rig *rig)
{
    return rig_work(rig, 12) && rig_heal(rig);
}

static bool has_run(struct rig *rig, enum task_kind kind)
{
    struct status *status = rig_status(rig);
    bool ran = status->tasks[kind].runs;
    status_free(status);
    return ran || rig->impaired || rig_fail(rig, "task %d never ran", kind);
}

bool scenario_brief(struct rig *rig)
{
    return rig_work_briefly(rig);
}

bool scenario_remounts(struct rig *rig)
{
    for (int round = 0; round < 3; round++)
        if (!rig_work(rig, 50) || !rig_close(rig) || !rig_open(rig))
            return false;
    return true;
}

bool scenario_compaction(struct rig *rig)
{
    for (int round = 0; round < 3; round++)
        if (!write_stripes(rig, 2) || !rig_step(rig, STEP_PUNCH) || !rig_step(rig, STEP_CLONE) ||
            !rig_accept(rig, volume_compact(rig->volume, &rig->why)) || !work_and_heal(rig))
            return false;
    return has_run(rig, TASK_COMPACT);
}

static uint64_t unmerged(struct rig *rig)
{
    struct status *status = rig_status(rig);
    uint64_t bytes = status->unmerged_bytes;
    status_free(status);
    return bytes;
}

bool scenario_merging(struct rig *rig)
{
    for (int step = 0; step < 12; step++)
        if (!rig_step(rig, step % 2 ? STEP_SYNC : STEP_WRITE_MUCH))
            return false;
    for (int waited = 0; unmerged(rig) && waited < 30000; waited++)
        usleep(1000);
    return (!unmerged(rig) || rig_fail(rig, "merging never ends")) && work_and_heal(rig) &&
           has_run(rig, TASK_COMPACT);
}

bool scenario_defragmenting(struct rig *rig)
{
    for (int round = 0; round < 2; round++)
        if (!rig_step(rig, STEP_SCATTER) || !rig_step(rig, STEP_CLONE) ||
            !rig_step(rig, STEP_SCATTER) ||
            !rig_accept(rig, volume_compact(rig->volume, &rig->why)) ||
            !rig_step(rig, STEP_WRITE_LITTLE) || !rig_heal(rig))
            return false;
    return has_run(rig, TASK_COMPACT);
}

bool scenario_snapshots(struct rig *rig)
{
    static const enum step_kind kinds[] = {STEP_SNAPSHOT,        STEP_WRITE_MUCH,     STEP_CLONE,
                                           STEP_REMOVE,          STEP_SNAPSHOT,       STEP_SCATTER,
                                           STEP_RENAME,          STEP_ROLLBACK,       STEP_PUNCH,
                                           STEP_DELETE_SNAPSHOT, STEP_DELETE_SNAPSHOT};
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT(kinds); i++)
            if (!rig_step(rig, kinds[i]))
                return false;
        bool anew = round && rig->setup.compression && !rig->impaired;
        if (!rig_accept(rig, (anew ? volume_recompress : volume_compact)(rig->volume, &rig->why)) ||
            !work_and_heal(rig))
            return false;
    }
    return has_run(rig, TASK_COMPACT);
}

/* The set of disks whose members pass the test. */
static unsigned disks_that(struct rig *rig, bool (*test)(const struct status_member *member))
{
    struct status *status = rig_status(rig);
    unsigned disks = 0;
    for (size_t i = 0; i < status->member_count; i++)
        for (unsigned disk = 0; disk < rig->setup.disks; disk++)
            if (test(&status->members[i]) && !strcmp(status->members[i].path, sim_paths()[disk]))
                disks |= 1U << disk;
    status_free(status);
    return disks;
}

static bool are_mirrors(const struct status_member *member)
{
    return member->mirror;
}

static bool hold_shards(const struct status_member *member)
{
    return member->shard_bytes;
}

static bool are_missing(const struct status_member *member)
{
    return member->state == STATUS_MISSING;
}

static unsigned one_of(struct rig *rig, unsigned disks)
{
    return rig_choose(rig, disks ? ~disks : 0, 1);
}

static unsigned a_mirror(struct rig *rig)
{
    return one_of(rig, disks_that(rig, are_mirrors));
}

bool scenario_swap(struct rig *rig)
{
    for (int round = 0; round < (rig->impaired ? 1 : 3); round++) {
        unsigned disk = round % 2 ? rig_choose(rig, 0, 1) : a_mirror(rig);
        rig_lose(rig, disk);
        if (!rig_work(rig, 4))
            return false;
        sim_swap(rig->sim, (unsigned)__builtin_ctz(disk));
        if (!work_and_heal(rig))
            return false;
    }
    return has_run(rig, TASK_REPAIR);
}

bool scenario_absence(struct rig *rig)
{
    for (int round = 0; round < (rig->impaired ? 1 : 3); round++) {
        unsigned disk = a_mirror(rig);
        rig_lose(rig, disk);
        if (!rig_work(rig, 6) || !write_stripes(rig, 1) || (round == 1 && !rig_settle(rig)))
            return false;
        /* A member that fails a write stays faulted, unless it is seen to have been unplugged. */
        volume_probe(rig->volume);
        rig_return(rig, disk);
        if (!work_and_heal(rig))
            return false;
    }
    return true;
}

bool scenario_overtaking(struct rig *rig)
{
    /* The first try to make an inode in a mount waits for a commit. */
    files_make(volume_files(rig->volume), FILES_ROOT, "", &(struct files_new){0},
               &(struct stat){0});
    for (int round = 0; round < 4; round++) {
        unsigned disk = one_of(rig, rig->members & ~disks_that(rig, are_mirrors));
        if (!rig_step(rig, STEP_SYNC))
            return false;
        sim_set_state(rig->sim, (unsigned)__builtin_ctz(disk), SIM_HUNG);
        for (int step = 0; step < 8; step++, usleep(5000))
            if (!rig_step(rig, step < 4   ? STEP_WRITE_MUCH
                               : step % 2 ? STEP_WRITE_LITTLE
                                          : STEP_MKDIR))
                return false;
        if (round % 2) {
            rig_lose(rig, disk);
            if (!rig_step(rig, STEP_COMMIT))
                return false;
            volume_probe(rig->volume);
        }
        rig_return(rig, disk);
        if (!rig_step(rig, STEP_COMMIT) || !rig_heal(rig))
            return false;
    }
    return true;
}

bool scenario_flapping(struct rig *rig)
{
    unsigned shaky = rig_choose(rig, 0, rig->setup.layout.n - rig->setup.layout.k);
    for (int round = 0; round < 12; round++) {
        unsigned disks = shaky & (unsigned)seed_next(&rig->seed);
        rig_lose(rig, disks);
        if (!rig_work(rig, 5))
            return false;
        volume_probe(rig->volume);
        rig_return(rig, disks);
        if (round % 2)
            volume_probe(rig->volume);
    }
    return work_and_heal(rig);
}

bool scenario_scrub(struct rig *rig)
{
    return rig_accept(rig, volume_scrub(rig->volume, &rig->why)) && work_and_heal(rig) &&
           has_run(rig, TASK_SCRUB);
}

static bool add(struct rig *rig, unsigned disk)
{
    rig->members |= 1U << disk;
    return rig_accept(rig, volume_add(rig->volume, sim_paths()[disk], false, &rig->why));
}

static bool replace(struct rig *rig, unsigned old_disk, unsigned new_disk)
{
    rig->members |= 1U << new_disk;
    return rig_accept(rig, volume_replace(rig->volume, sim_paths()[old_disk], sim_paths()[new_disk],
                                          false, &rig->why));
}

static bool convert(struct rig *rig, struct clrgc_layout layout)
{
    return rig_accept(rig, volume_convert(rig->volume, &layout, &rig->why)) && work_and_heal(rig) &&
           has_run(rig, TASK_CONVERT);
}

bool scenario_growth(struct rig *rig)
{
    return add(rig, 4) && rig_work(rig, 6) && add(rig, 5) && work_and_heal(rig) &&
           convert(rig, rig_msr6.layout);
}

static bool has_left(struct rig *rig, unsigned disk)
{
    if (rig->impaired)
        return true;
    rig->members &= ~(1U << disk);
    sim_set_state(rig->sim, disk, SIM_ABSENT);
    return rig_heal(rig);
}

bool scenario_replace_and_remove(struct rig *rig)
{
    unsigned first_new = rig->setup.members;
    return replace(rig, 0, first_new) && work_and_heal(rig) && has_left(rig, 0) &&
           add(rig, first_new + 1) && work_and_heal(rig) &&
           rig_accept(rig, volume_remove(rig->volume, sim_paths()[1], &rig->why)) &&
           work_and_heal(rig) && has_left(rig, 1) && has_run(rig, TASK_DRAIN);
}

/* A crash between the two commands leaves the second to be given. */
static bool replace_first_two(struct rig *rig)
{
    for (unsigned disk = 0; disk < 2; disk++)
        if (disks_that(rig, are_missing) >> disk & 1 && !replace(rig, disk, disk + 4))
            return false;
    return true;
}

bool scenario_minority(struct rig *rig)
{
    rig->after_crash = replace_first_two;
    if (!rig_step(rig, STEP_WRITE_MUCH) || !rig_step(rig, STEP_COMMIT))
        return false;
    rig_lose(rig, 1U << 0 | 1U << 1);
    volume_probe(rig->volume);
    if (rig_writable(rig))
        return rig_fail(rig, "half the members take writes");
    if (!replace(rig, 0, 4) || !replace(rig, 1, 5) || !work_and_heal(rig))
        return false;
    return has_left(rig, 0) && has_left(rig, 1) && rig_work(rig, 6);
}

bool scenario_recode(struct rig *rig)
{
    struct clrgc_layout layout = rig->setup.layout;
    layout.family = CLRGC_MSR;
    return convert(rig, layout);
}

bool scenario_spare(struct rig *rig)
{
    /* With nothing to compact and no writes, only a repair can empty the lost member's seat. */
    struct problem ignored;
    volume_compact(rig->volume, &ignored);
    if (!rig_settle(rig))
        return false;
    unsigned disk = one_of(rig, disks_that(rig, hold_shards));
    rig_lose(rig, disk);
    if (!rig_heal(rig))
        return false;
    if (!rig->impaired)
        rig->members &= ~disk;
    return rig_work(rig, 12) && has_run(rig, TASK_REPAIR);
}
