/* The birth and the end of a life, and the tools that its steps share. */
#include "tests/life/steps.h"

#include <inttypes.h>
#include <stdarg.h>
#include <unistd.h>

#include "meta/record.h"
#include "tests/support/scarcity.h"
#include "tests/support/sizes.h"

#define DISK_BYTES (6 * MIB)
#define PATIENCE_SECONDS 30
#define PATIENCES_IN_A_STEP 6

static uint64_t born_at;
static struct status *last_status;

void life_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("%6" PRIu64 " ms  ", (clock_now() - born_at) / MILLISECOND);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

static void describe(const struct status *status)
{
    static const char *const states[] = {"healthy", "degraded", "repairing", "read-only", "failed"};
    static const char *const members[] = {"online", "missing", "faulted", "rebuilding"};
    printf("The last status: %s (%s), settled %d, full %d, can lose %d, %u of %u mirrors, %" PRIu64
           " of %" PRIu64 " stripes degraded, %zu files damaged\n",
           states[status->state], status->reason, status->settled, status->full, status->can_lose,
           status->mirrors, status->mirrors_wanted, status->degraded_stripes, status->stripes,
           status->damaged_count);
    for (size_t i = 0; i < TASK_KINDS; i++)
        if (status->tasks[i].active)
            printf("  task %zu is active\n", i);
    for (size_t i = 0; i < status->member_count; i++) {
        const struct status_member *member = &status->members[i];
        printf("  %s %s %s%s%s%s, %" PRIu64 " KiB free %s\n", member->id, member->path,
               members[member->state], member->mirror ? ", mirror" : "",
               member->draining ? ", draining" : "", member->spared ? ", spared" : "",
               member->free_bytes / KIB, member->reason);
    }
    for (size_t i = 0; i < status->ignored_count; i++)
        printf("  %s is ignored: %s\n", status->ignored[i].path, status->ignored[i].reason);
}

void life_fail(struct life *life, const char *format, ...)
{
    const char *folder = getenv("CLRGC_KEEP");
    va_list arguments;
    va_start(arguments, format);
    flockfile(stdout);
    fputs("FAILED: ", stdout);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
    if (last_status)
        describe(last_status);
    for (unsigned disk = 0; disk < life->scene.disks; disk++)
        if (!has(life->survey.blank & ~life->scene.plugged, disk))
            printf("Disk %u: %016" PRIx64 " at %s%s\n", disk, life->survey.disks[disk].member,
                   sim_path_of(life->sim, disk), has(life->scene.plugged, disk) ? "" : ", away");
    if (folder)
        sim_keep_failure(life->sim, life->sim, folder);
    _exit(1);
}

uint64_t life_draw_from(struct life *life, uint64_t set)
{
    for (size_t skip = life_draw(life, count_of(set)); skip; skip--)
        set &= set - 1;
    return set & -set;
}

struct clrgc_layout life_draw_layout(struct life *life, unsigned members)
{
    static const struct clrgc_layout layouts[] = {
        {CLRGC_MSR, 3, 2, 2}, {CLRGC_MSR, 4, 2, 3}, {CLRGC_MSR, 5, 3, 4}, {CLRGC_MSR, 6, 4, 5},
        {CLRGC_MSR, 6, 4, 5}, {CLRGC_MSR, 7, 4, 5}, {CLRGC_RGC, 9, 5, 6},
    };
    size_t fitting = 0;
    while (fitting < COUNT(layouts) && layouts[fitting].n <= members)
        fitting++;
    struct clrgc_layout layout = layouts[life_draw(life, fitting)];
    life_note("  %s (%u,%u,%u)", clrgc_family_name(layout.family), layout.n, layout.k, layout.d);
    return layout;
}

uint64_t life_deadline(void)
{
    const char *seconds = getenv("CLRGC_PATIENCE");
    return clock_now() + (seconds ? strtoull(seconds, NULL, 0) : PATIENCE_SECONDS) * SECOND;
}

void life_wind_alarm(void)
{
    alarm(PATIENCES_IN_A_STEP * (unsigned)((life_deadline() - clock_now()) / SECOND + 1));
}

unsigned life_pace(void)
{
    const char *sanitizer = getenv("CLRGC_SANITIZER");
    if (!sanitizer || !*sanitizer)
        return 1;
    return strcmp(sanitizer, "thread") == 0 ? 12 : 4;
}

bool life_pause(uint64_t deadline)
{
    uint64_t now = clock_now(), waited = less(life_deadline(), deadline);
    clock_sleep(clamp(waited / 4, 2 * MILLISECOND, 200 * MILLISECOND));
    return now < deadline;
}

void life_sleep(const struct life *life, unsigned looks)
{
    clock_sleep(looks * life->options.tick_ms * MILLISECOND);
}

const struct status *life_status(struct life *life)
{
    status_free(last_status);
    last_status = NULL;
    if (status_take(life->volume, &last_status))
        life_fail(life, "there is no status");
    return last_status;
}

void life_survey_copy(struct life *life, struct sim *snapshot)
{
    survey_release(&life->survey);
    const char *fault = survey_take(&life->survey, snapshot, &life->scene);
    if (fault)
        life_fail(life, "metadata is lost: %s", fault);
    life->unwatched |= life->survey.draining;
}

const struct survey *life_survey(struct life *life)
{
    life_survey_copy(life, sim_kill(life->sim));
    return &life->survey;
}

static void on_event(void *context, const struct event *event)
{
    static const char *const words[] = {
        [EVENT_MEMBER_LOST] = "lost",
        [EVENT_MEMBER_ONLINE] = "online",
        [EVENT_REPAIR_STARTED] = "repair started",
        [EVENT_REPAIR_FINISHED] = "repair finished",
        [EVENT_REPAIR_STALLED] = "repair stalled",
        [EVENT_CHECKSUM_ERROR] = "checksum error",
        [EVENT_DATA_LOST] = "data lost",
        [EVENT_WRITES_STOPPED] = "writes stopped",
        [EVENT_WRITES_RESUMED] = "writes resumed",
        [EVENT_MEMBER_SPARED] = "spared",
    };
    struct life *life = context;
    if (event->kind >= COUNT(words) || !words[event->kind])
        return;
    life->losses += event->kind == EVENT_MEMBER_LOST;
    life->changes++;
    life->repair_finished = event->kind == EVENT_REPAIR_FINISHED;
    life_note("      (%s %s: %s)", words[event->kind], event->member ? event->member : "",
              event->detail);
}

/* A record that spans several commits is a mirror catching up. */
static void on_write(void *context, const char *name, const uint8_t *bytes, size_t length)
{
    struct life *life = context;
    if (strcmp(name, "meta.log") != 0 || length < PAGE_BYTES || memcmp(bytes, "clrgc", 5) != 0)
        return;
    struct record_head head = record_head(bytes);
    if (head.to == head.from + 1 && head.count > life->largest_record)
        life->largest_record = head.count;
}

/* Even seeds have large stripes, every third takes long passes in many steps, two of five sync by
 * file, four of nine compress. */
static void choose_options(struct life *life, uint64_t seed)
{
    unsigned pace = life_pace();
    struct volume_options *options = &life->options;
    volume_default_options(options);
    options->paths = sim_paths();
    options->path_count = life->scene.disks;
    options->memory = VOLUME_MIN_MEMORY;
    options->sizes = seed % 2 ? options->sizes : seed % 4 ? &sizes_wide : &sizes_narrow;
    options->stride = seed % 3 == 2 ? 8 : options->stride;
    options->fsync_by_file = seed % 5 < 2;
    options->compression = seed % 9 < 4;
    options->tick_ms = 10 * pace;
    options->commit_ms = 50 * pace;
    options->hang_ms = 40 * pace;
    options->auto_replace = life_draw(life, 8);
    options->spare_ms = life_draw(life, 2) ? 60 * pace : options->spare_ms;
    options->repair_rate = life_draw(life, 3) ? 0 : 8 * MIB;
    options->on_event = on_event;
    options->event_context = life;
    life_note("  auto_replace %d, spare_ms %" PRIu64 ", repair_rate %" PRIu64,
              options->auto_replace, options->spare_ms, options->repair_rate);
}

static void create(struct life *life)
{
    struct problem why;
    struct clrgc_layout layout = life_draw_layout(life, life_draw(life, 4) ? 6 : 9);
    unsigned members = layout.n + (unsigned)less(life_draw(life, 4), 1);
    life->r = layout.n - layout.k;
    unsigned metadata = 0;
    if (life->with_metadata)
        metadata = (unsigned)least(life_draw(life, 3) ? life->r + 1 : life_draw(life, life->r + 3),
                                   SIM_MAX_DISKS - 2 - members);
    members += metadata;
    life->scene.disks = (unsigned)least(members + life->r + 2, SIM_MAX_DISKS);
    life->scene.plugged = bit(members) - 1;
    life->sim = sim_new(life->scene.disks, DISK_BYTES);
    life_note("  %u members, %u of them for metadata", members, metadata);
    for (unsigned disk = members; disk < life->scene.disks; disk++)
        sim_set_state(life->sim, disk, SIM_ABSENT);
    struct volume_blueprint blueprint = {.io = sim_io(life->sim),
                                         .paths = sim_paths(),
                                         .path_count = members,
                                         .metadata_count = metadata,
                                         .layout = layout};
    if (volume_create(&blueprint, &why))
        life_fail(life, "mkfs: %s", why.text);
    sim_tap(life->sim, on_write, life);
}

/* They are made beforehand because a full volume can delete, but not create. */
static void make_tokens(struct life *life)
{
    struct volume_options options = life->options;
    struct problem why;
    options.io = sim_io(life->sim);
    options.hang_ms = PATIENCE_SECONDS * 1000;
    if (volume_open(&options, &life->volume, &why))
        life_fail(life, "the first mount: %s", why.text);
    int error = work_make(life, FILES_ROOT, "tokens", S_IFDIR, NULL, &life->tokens);
    for (unsigned i = 0; !error && i < LIFE_STEPS; i++) {
        char name[16];
        snprintf(name, sizeof name, "%u", i);
        error = work_make(life, life->tokens, name, S_IFREG, NULL, &(uint64_t){0});
    }
    if (error || (error = volume_close(life->volume)))
        life_fail(life, "the first files: %s", strerror(-error));
}

void life_live(uint64_t seed)
{
    struct life *life = must_have(calloc(1, sizeof *life));
    born_at = clock_now();
    life->seed = seed;
    life->with_metadata = seed % 8 >= 4;
    life->with_snapshots = seed % 7 < 3;
    life_wind_alarm();
    scarcity_install();
    model_init(&life->model);
    life_note("mkfs");
    create(life);
    choose_options(life, seed);
    make_tokens(life);
    mount_open(life);
    step_write_many(life);
    for (unsigned i = 0; i < LIFE_STEPS; i++)
        steps_take_one(life);

    life_note("the last recovery");
    life_wind_alarm();
    step_recover(life);
    step_rescue(life);
    mount_close(life);
    check_records(life);
    survey_release(&life->survey);
    if (sim_free(life->sim)) {
        puts("FAILED: handles were left open");
        _exit(1);
    }
    status_free(last_status);
    snapshots_release(life);
    free(life);
}
