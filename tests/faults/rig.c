#include "tests/faults/rig.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <time.h>
#include <unistd.h>

#include "fs/volume/check.h"
#include "tests/support/seed.h"
#include "tests/support/sizes.h"
#include "tests/support/testing.h"

#define PATIENCE_SECONDS 30

/* Files are about as large as a stripe, so that a few steps fill one. */
const struct setup rig_msr4 = {{CLRGC_MSR, 4, 2, 3}, 4, 4, 16 * MIB, 192 * KIB, .sizes = NULL};
const struct setup rig_msr6 = {{CLRGC_MSR, 6, 4, 5}, 6, 6, 16 * MIB, 256 * KIB, .sizes = NULL};
const struct setup rig_rgc12 = {{CLRGC_RGC, 12, 8, 9}, 12, 12, 16 * MIB, 256 * KIB, .sizes = NULL};
const struct setup rig_msr4_metadata = {{CLRGC_MSR, 4, 2, 3}, 7, 7, 16 * MIB, 192 * KIB,
                                        .metadata = 3};
const struct setup rig_msr6_by_file = {{CLRGC_MSR, 6, 4, 5}, 6, 6, 16 * MIB, 512 * KIB,
                                       .fsync_by_file = true};
const struct setup rig_msr4_large = {{CLRGC_MSR, 4, 2, 3}, 4, 6, 16 * MIB, 384 * KIB,
                                     .sizes = &sizes_wide};
const struct setup rig_msr6_large = {{CLRGC_MSR, 6, 4, 5},  6, 6, 16 * MIB, 512 * KIB,
                                     .sizes = &sizes_narrow};
const struct setup rig_rgc12_large = {{CLRGC_RGC, 12, 8, 9}, 12, 12, 16 * MIB, 512 * KIB,
                                      .sizes = &sizes_wide};

const struct setup rig_msr4_snapshots = {{CLRGC_MSR, 4, 2, 3}, 4, 6, 32 * MIB, 192 * KIB,
                                         .snapshots = true};
const struct setup rig_msr6_compressed = {
    {CLRGC_MSR, 6, 4, 5}, 6, 6, 32 * MIB, 512 * KIB, &sizes_narrow, .snapshots = true,
    .compression = 1};
const struct setup rig_msr6_compressed_by_file = {
    {CLRGC_MSR, 6, 4, 5}, 6, 6, 32 * MIB, 512 * KIB, .fsync_by_file = true, .snapshots = true,
    .compression = 1};

/* Whether a sanitizer slows a short run down. */
static bool hindered(void)
{
    const char *sanitizer = getenv("CLRGC_SANITIZER");
    return sanitizer && *sanitizer && !soaking();
}

size_t rig_share(size_t count)
{
    return hindered() ? count / 12 + 1 : count;
}

uint64_t rig_seed(void)
{
    const char *value = getenv("CLRGC_SEED");
    return value ? strtoull(value, NULL, 0) : 1;
}

bool rig_fail(struct rig *rig, const char *format, ...)
{
    struct problem why;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why.text, sizeof why.text, format, arguments);
    va_end(arguments);
    rig->why = why;
    return false;
}

static void on_alarm(int signal)
{
    static const char text[] = "a call of the volume hangs\n";
    (void)signal;
    (void)!write(STDERR_FILENO, text, sizeof text - 1);
    abort();
}

void rig_adopt(struct rig *rig, const struct setup *setup, struct sim *sim, struct history *history,
               uint64_t seed)
{
    *rig = (struct rig){.setup = *setup, .seed = seed, .sim = sim, .history = history};
    rig->members = (1U << setup->members) - 1;
    volume_default_options(&rig->options);
    rig->options.io = sim_io(sim);
    rig->options.paths = sim_paths();
    rig->options.path_count = setup->disks;
    rig->options.memory = VOLUME_MIN_MEMORY;
    rig->options.fsync_by_file = setup->fsync_by_file;
    if (setup->fsync_by_file)
        history_sync_by_file(history);
    rig->options.compression = setup->compression;
    if (setup->snapshots)
        history_use_snapshots(history);
    if (setup->sizes)
        rig->options.sizes = setup->sizes;
    /* Under a sanitizer, looking at the members that often would take all the time. */
    rig->options.tick_ms = hindered() ? 40 : 5;
    rig->options.commit_ms = 20;
    rig->options.stride = seed % 2 ? rig->options.stride : 8;
    if (setup->members - setup->metadata > setup->layout.n)
        rig->options.spare_ms = 20;
    signal(SIGALRM, on_alarm);
    alarm(4 * PATIENCE_SECONDS);
}

int rig_make_volume(struct rig *rig, bool force)
{
    struct volume_blueprint blueprint = {.io = sim_io(rig->sim),
                                         .paths = sim_paths(),
                                         .path_count = rig->setup.members,
                                         .metadata_count = rig->setup.metadata,
                                         .layout = rig->setup.layout,
                                         .force = force};
    return volume_create(&blueprint, &rig->why);
}

void rig_create(struct rig *rig, const struct setup *setup, uint64_t seed)
{
    rig_adopt(rig, setup, sim_new(setup->disks, setup->capacity),
              history_new(seed, setup->file_bytes), seed);
    if (rig_make_volume(rig, false)) {
        rig_report(rig, rig->sim);
        abort();
    }
}

void rig_copy(struct rig *rig, const struct rig *original)
{
    rig_adopt(rig, &original->setup, sim_kill(original->sim),
              history_branch(original->history, history_span(original->history), original->seed),
              original->seed);
}

bool rig_destroy(struct rig *rig)
{
    if (rig->volume)
        volume_close(rig->volume);
    history_free(rig->history);
    size_t left = sim_free(rig->sim);
    return !left || rig_fail(rig, "%zu handles were left open", left);
}

bool rig_accept(struct rig *rig, int error)
{
    rig->refused = error && error != -EBADMSG;
    return !error;
}

bool rig_open(struct rig *rig)
{
    if (!rig_accept(rig, volume_open(&rig->options, &rig->volume, &rig->why))) {
        rig->volume = NULL;
        return rig_fail(rig, "mount: %s", rig->why.text);
    }
    return rig_accept(rig, history_resume(rig->history, rig->volume, &rig->why));
}

bool rig_close(struct rig *rig)
{
    bool writable = rig_writable(rig);
    int error = volume_close(rig->volume);
    rig->volume = NULL;
    if (!rig_accept(rig, error))
        return rig_fail(rig, "unmount: %s", strerror(-error));
    if (writable)
        history_acknowledge(rig->history);
    return true;
}

bool rig_step(struct rig *rig, enum step_kind kind)
{
    return rig_accept(rig, history_step(rig->history, rig->volume, kind, &rig->why));
}

bool rig_work(struct rig *rig, size_t steps)
{
    while (steps--)
        if (!rig_step(rig, STEP_ANY))
            return false;
    return true;
}

bool rig_work_briefly(struct rig *rig)
{
    static const enum step_kind steps[] = {
        STEP_WRITE_LITTLE, STEP_COMMIT,     STEP_WRITE_MUCH, STEP_WRITE_MUCH, STEP_MKDIR,
        STEP_WRITE_MUCH,   STEP_WRITE_MUCH, STEP_COMMIT,     STEP_CLONE,      STEP_RENAME,
        STEP_SYNC,         STEP_READ,       STEP_WRITE_MUCH, STEP_TRUNCATE,   STEP_COMMIT,
        STEP_PUNCH,        STEP_REMOVE,     STEP_READ,       STEP_SYNC,       STEP_WRITE_LITTLE,
    };
    for (size_t i = 0; i < COUNT(steps); i++)
        if (!rig_step(rig, steps[i]))
            return false;
    return true;
}

static void set_states(struct rig *rig, unsigned disks, enum sim_state state)
{
    for (unsigned disk = 0; disk < rig->setup.disks; disk++)
        if (disks >> disk & 1)
            sim_set_state(rig->sim, disk, state);
}

void rig_lose(struct rig *rig, unsigned disks)
{
    rig->out |= disks;
    set_states(rig, disks, SIM_ABSENT);
}

void rig_return(struct rig *rig, unsigned disks)
{
    set_states(rig, disks, SIM_PRESENT);
}

unsigned rig_choose(struct rig *rig, unsigned chosen, unsigned count)
{
    unsigned more = 0;
    while ((unsigned)__builtin_popcount(more) < count)
        more |= 1U << seed_below(&rig->seed, rig->setup.disks) & rig->members & ~chosen;
    return more;
}

struct status *rig_status(struct rig *rig)
{
    struct status *status;
    if (status_take(rig->volume, &status))
        abort();
    return status;
}

bool rig_writable(struct rig *rig)
{
    struct status *status = rig_status(rig);
    bool writable = status->state < STATUS_READ_ONLY && !status->mounted_read_only;
    status_free(status);
    return writable;
}

static void describe(const struct status *status, struct problem *why)
{
    problem_append(why, "state %d (%s), settled %d, %" PRIu64 " degraded stripes, %u mirrors",
                   status->state, status->reason, status->settled, status->degraded_stripes,
                   status->mirrors);
    for (size_t i = 0; i < TASK_KINDS; i++)
        if (status->tasks[i].active)
            problem_append(why, "\n  task %zu is active", i);
    for (size_t i = 0; i < status->member_count; i++)
        if (status->members[i].state != STATUS_ONLINE)
            problem_append(why, "\n  %s is in state %d (%s)", status->members[i].path,
                           status->members[i].state, status->members[i].reason);
}

static bool await(struct rig *rig, bool healthy)
{
    time_t limit = time(NULL) + PATIENCE_SECONDS;
    volume_probe(rig->volume);
    for (;; usleep(500)) {
        struct status *status = rig_status(rig);
        bool done = status->settled && !status->tasks[TASK_SCRUB].active &&
                    (!healthy || status->state == STATUS_HEALTHY);
        bool failed = done ? status->damaged_count > 0 : time(NULL) > limit;
        if (failed) {
            rig_fail(rig, "%s: ", status->damaged_count ? "files are damaged" : "it never settles");
            describe(status, &rig->why);
        }
        status_free(status);
        if (done || failed)
            return !failed;
    }
}

bool rig_settle(struct rig *rig)
{
    return await(rig, false);
}

bool rig_heal(struct rig *rig)
{
    if (!await(rig, !rig->impaired))
        return false;
    if (!rig->impaired)
        rig->out = 0;
    return true;
}

static void note_finding(void *context, const char *finding)
{
    problem_append(context, "\n  %s", finding);
}

bool rig_check(struct rig *rig)
{
    struct volume_options options = rig->options;
    struct problem findings = {""};
    struct check_report report;
    options.read_only = true;
    if (check_volume(&options, note_finding, &findings, &report, &rig->why))
        return rig_fail(rig, "fsck: %s", rig->why.text);
    return !report.found || rig_fail(rig, "fsck finds:%s", findings.text);
}

void rig_report(struct rig *rig, struct sim *disks)
{
    const struct clrgc_layout *layout = &rig->setup.layout;
    const char *folder = getenv("CLRGC_KEEP");
    fprintf(stderr, "%s (%u,%u,%u), CLRGC_SEED=%" PRIu64 ": %s\n",
            clrgc_family_name(layout->family), layout->n, layout->k, layout->d, rig_seed(),
            rig->why.text);
    if (folder)
        sim_keep_failure(rig->sim, disks, folder);
    else
        fputs("Set CLRGC_KEEP to a folder to keep the disks and the calls.\n", stderr);
}

void rig_must(struct rig *rig, bool passed)
{
    if (!passed) {
        rig_report(rig, rig->sim);
        abort();
    }
}
