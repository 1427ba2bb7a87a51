/* The table of operations, and the drawing from it. */
#include "tests/life/steps.h"

enum trait {
    NESTS = 1, /* it calls only the volume, so it may run during a stall, a shortage or a crash */
    WAITS = 2, /* it neither writes nor injects a fault */
    METADATA = 4,  /* only for lives with metadata members */
    SNAPSHOTS = 8, /* only for those with snapshots */
};

static const struct step {
    const char *name;
    step_fn *take;
    unsigned weight, traits;
} steps[] = {
    {"write", step_write, 12, NESTS},
    {"fsync-little", step_fsync_little, 8, NESTS},
    {"write-many", step_write_many, 4, NESTS},
    {"scatter", step_scatter, 3, NESTS},
    {"truncate", step_truncate, 2, NESTS},
    {"punch", step_punch, 3, NESTS},
    {"clone", step_clone, 3, NESTS},
    {"rename", step_rename, 2, NESTS},
    {"xattr", step_xattr, 2, NESTS},
    {"delete", step_delete, 3, NESTS},
    {"thin-out", step_thin_out, 4, NESTS},
    {"read", step_read, 4, NESTS},
    {"commit", step_commit, 4, NESTS},
    {"fill", step_fill, 3, 0},
    {"crowd", step_crowd, 2, 0},
    {"vacuum", step_vacuum, 2, 0},
    {"lengthen", step_lengthen, 1, NESTS},

    {"unplug", step_unplug, 8, 0},
    {"return", step_return, 5, 0},
    {"move", step_move, 2, 0},
    {"swap", step_swap, 3, 0},
    {"swap-many", step_swap_many, 2, 0},
    {"unmounted", step_unmounted, 1, 0},
    {"destroy", step_destroy, 2, 0},
    {"squeeze", step_squeeze, 3, 0},
    {"unsqueeze", step_unsqueeze, 2, 0},

    {"add", step_add, 2, 0},
    {"remove", step_remove, 2, 0},
    {"replace", step_replace, 3, 0},
    {"convert", step_convert, 2, NESTS},
    {"compact", step_compact, 4, NESTS},
    {"scrub", step_scrub, 1, NESTS},
    {"pause", step_pause, 2, 0},
    {"cancel", step_cancel, 2, 0},
    {"sync", step_sync, 3, NESTS},
    {"remount", step_remount, 2, 0},
    {"fsck", step_fsck, 1, 0},

    {"stall", step_stall, 3, 0},
    {"starve", step_starve, 4, 0},
    {"rot-shard", step_rot_shard, 3, 0},
    {"rot-label", step_rot_label, 1, 0},
    {"rot-mirror", step_rot_mirror, 1, 0},
    {"crash", step_crash, 5, 0},
    {"late-mirrors", step_late_mirrors, 1, 0},

    {"idle", step_idle, 4, WAITS},
    {"settle", step_settle, 4, WAITS},
    {"recover", step_recover, 4, 0},
    {"rescue", step_rescue, 3, 0},

    {"add-metadata", step_add_metadata, 4, METADATA},
    {"lose-metadata", step_lose_metadata, 2, METADATA},
    {"adopt", step_adopt, 2, METADATA},
    {"adopt-after-cut", step_adopt_after_cut, 4, METADATA},

    {"snapshot", step_snapshot, 14, NESTS | SNAPSHOTS},
    {"delete-snapshot", step_delete_snapshot, 5, NESTS | SNAPSHOTS},
    {"rollback", step_rollback, 9, NESTS | SNAPSHOTS},
    {"read-snapshots", step_read_snapshots, 4, NESTS | SNAPSHOTS},
};

/* CLRGC_WITHOUT names steps to leave out, with commas between them. */
static bool left_out(const struct step *step)
{
    for (const char *list = getenv("CLRGC_WITHOUT"); list && *list;) {
        size_t length = strcspn(list, ",");
        if (length == strlen(step->name) && strncmp(list, step->name, length) == 0)
            return true;
        list += length + (list[length] == ',');
    }
    return false;
}

static const struct step *draw(struct life *life, unsigned traits)
{
    const struct step *drawn = steps;
    unsigned total = 0;
    for (const struct step *step = steps; step < steps + COUNT(steps); step++) {
        if ((step->traits & traits) != traits ||
            (step->traits & METADATA && !life->with_metadata) ||
            (step->traits & SNAPSHOTS && !life->with_snapshots))
            continue;
        total += step->weight;
        if (life_draw(life, total) < step->weight)
            drawn = step;
    }
    return drawn;
}

/* Each step has a seed of its own, so what the threads make of one does not shift the next. */
static void take(struct life *life, const struct step *step)
{
    uint64_t after = seed_next(&life->seed);
    if (left_out(step))
        life_note("  left out");
    else
        step->take(life);
    life->seed = after;
}

void steps_work(struct life *life, unsigned count)
{
    while (count--) {
        const struct step *step = draw(life, NESTS);
        life_note("  %s", step->name);
        take(life, step);
    }
}

void steps_take_one(struct life *life)
{
    const struct step *step = draw(life, 0);
    life_note("%s", step->name);
    life_wind_alarm();
    take(life, step);
    uint64_t after = seed_next(&life->seed);
    check_redundancy(life);
    check_trailing(life);
    check_status(life, step->traits & WAITS);
    check_deleting(life);
    check_records(life);
    life->seed = after;
}
