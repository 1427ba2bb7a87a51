/* The steps that end a mount, cleanly or not, and begin the next. */
#include "tests/life/steps.h"

#include <inttypes.h>

#include "fs/volume/check.h"

#define CALLS_TO_CRASH 80

static int try_mount(struct life *life, struct problem *why)
{
    life->options.io = sim_io(life->sim);
    int error = volume_open(&life->options, &life->volume, why);
    if (error) {
        life->volume = NULL;
        life_note("    mount: %s", why->text);
    } else {
        life->mirrors_were_gone = false;
        life->unwatched = life->survey.draining;
    }
    return error;
}

/* Too few members may show an old state, as nothing tells them of a later one. */
static void gather_enough(struct life *life)
{
    uint64_t members = life_survey(life)->members;
    while (!disks_suffice(life) && (members & ~life->scene.plugged))
        disks_plug(life, life_draw_from(life, members & ~life->scene.plugged));
}

void mount_open(struct life *life)
{
    struct problem why;
    gather_enough(life);
    for (uint64_t deadline = life_deadline(); try_mount(life, &why);) {
        if (!life_pause(deadline))
            life_fail(life, "it does not mount with every disk plugged in: %s", why.text);
        disks_plug(life, (bit(life->scene.disks) - 1) & ~life->survey.blank);
    }
}

void mount_close(struct life *life)
{
    int error = volume_close(life->volume);
    life->volume = NULL;
    model_excuse_changes(&life->model, life->out + life->losses);
    if (work_went_well(life, error, "unmount"))
        model_acknowledge(&life->model);
    model_doubt(&life->model);
}

void mount_abandon(struct life *life, struct sim *copy)
{
    life_note("  the crashed volume is closed");
    volume_close(life->volume);
    life->volume = NULL;
    model_excuse_changes(&life->model, life->out + life->losses);
    model_doubt(&life->model);
    struct sim *old = life->sim;
    life->sim = copy;
    life->crashed = false;
    if (sim_free(old))
        life_fail(life, "handles were left open");
}

void step_remount(struct life *life)
{
    steps_work(life, (unsigned)life_draw(life, 2));
    mount_close(life);
    mount_open(life);
}

/* Faults explain what is wrong with labels, mirrors and shards, but not with the tables. */
static void on_finding(void *context, const char *finding)
{
    life_note("    fsck: %s", finding);
    if (strncmp(finding, "metadata:", strlen("metadata:")) == 0)
        life_fail(context, "fsck finds: %s", finding);
}

void step_fsck(struct life *life)
{
    struct problem why;
    struct check_report report;
    mount_close(life);
    gather_enough(life);
    struct volume_options options = life->options;
    options.read_only = life_draw(life, 2);
    options.hang_ms = (life_deadline() - clock_now()) / MILLISECOND;
    if (check_volume(&options, on_finding, life, &report, &why))
        life_note("    fsck: %s", why.text);
    mount_open(life);
}

struct crash {
    struct life *life;
    bool power_cut;
    uint64_t seed;
    atomic_int calls_left;
    struct sim *copy;
};

static void strike(struct crash *crash)
{
    struct life *life = crash->life;
    life->crashed = true;
    crash->copy = crash->power_cut ? sim_cut_power(life->sim, crash->seed) : sim_kill(life->sim);
    life_note("  %s", crash->power_cut ? "POWER CUT" : "KILL");
}

static void on_call(void *context)
{
    struct crash *crash = context;
    if (--crash->calls_left == 0)
        strike(crash);
}

static struct crash draw_crash(struct life *life)
{
    struct crash crash = {.life = life, .power_cut = life_draw(life, 3)};
    crash.seed = seed_next(&life->seed);
    return crash;
}

void step_crash(struct life *life)
{
    struct crash crash = draw_crash(life);
    crash.calls_left = 1 + (int)life_draw(life, CALLS_TO_CRASH);
    sim_watch(life->sim, on_call, &crash);
    steps_work(life, 3);
    sim_watch(life->sim, NULL, NULL);
    if (!crash.copy)
        strike(&crash);
    mount_abandon(life, crash.copy);
    mount_open(life);
}

/* The mount may refuse. If it does not, it has every file, and time to do harm. */
static void mount_with_bad_log(struct life *life)
{
    struct problem why;
    if (try_mount(life, &why))
        return;
    work_read_all(life, life->volume, &why);
    life_sleep(life, 3);
    mount_close(life);
}

/* After a crash one mirror has rot in its log, before the last record, and the others are late. */
void step_late_mirrors(struct life *life)
{
    struct crash crash = draw_crash(life);
    step_recover(life);
    step_write_many(life);
    step_fsync_little(life);
    step_fsync_little(life);
    strike(&crash);
    mount_abandon(life, crash.copy);
    const struct survey *survey = life_survey(life);
    unsigned disk = next_in(life_draw_from(life, survey->current), 0);
    uint64_t late = survey->mirrors & ~bit(disk), end = survey->disks[disk].last_record_at;
    if (count_of(survey->current) > 1 && end &&
        faults_rot(life, disk, "meta.log", life_draw(life, end))) {
        disks_unplug(life, late, SIM_ABSENT);
        mount_with_bad_log(life);
        disks_plug(life, late);
    }
    mount_open(life);
    step_recover(life);
}
