/* The steps that inject stalls, shortages and rot. */
#include "tests/life/steps.h"

#include <inttypes.h>

#include "tests/support/scarcity.h"

#define COMMON_STALL_HANGS 15 /* so long the volume waits when it cannot do without the disks */

struct stall {
    struct sim *sim;
    uint64_t disks, milliseconds;
};

static void *end_stall(void *context)
{
    const struct stall *stall = context;
    clock_sleep(stall->milliseconds * MILLISECOND);
    FOR_EACH (disk, stall->disks)
        sim_set_state(stall->sim, disk, SIM_PRESENT);
    return NULL;
}

static uint64_t draw_stalled(struct life *life)
{
    const struct survey *survey = life_survey(life);
    uint64_t members = survey->members & life->scene.plugged;
    switch (life_draw(life, 3)) {
    case 0:
        return life_draw_from(life, members);
    case 1:
        return survey->mirrors & members;
    default:
        return members & ~life_draw_from(life, members);
    }
}

void step_stall(struct life *life)
{
    uint64_t hang = life->options.hang_ms;
    struct stall stall = {life->sim, draw_stalled(life), 1 + life_draw(life, 4 * hang)};
    if (life_draw(life, 5) == 0)
        stall.milliseconds += (COMMON_STALL_HANGS + 1) * hang;
    life_note("  disks 0x%" PRIx64 " for %" PRIu64 " ms", stall.disks, stall.milliseconds);
    FOR_EACH (disk, stall.disks)
        sim_set_state(life->sim, disk, SIM_HUNG);
    pthread_t timer;
    if (pthread_create(&timer, NULL, end_stall, &stall))
        abort();
    steps_work(life, 1);
    step_fsync_little(life);
    steps_work(life, 1);
    pthread_join(timer, NULL);
}

/* A shortage excuses no shard: the member is there, and a call can wait or fail. */
void step_starve(struct life *life)
{
    static const char *const words[] = {"EMFILE", "ENOMEM from I/O", "no memory"};
    static const unsigned odds[] = {1, 3, 20, 200};
    size_t kind = life_draw(life, COUNT(words));
    unsigned one_in = odds[life_draw(life, COUNT(odds) - (kind < 2))];
    uint64_t milliseconds = 1 + life_draw(life, 4 * life->options.tick_ms);
    steps_work(life, (unsigned)life_draw(life, 2));
    life_note("  %s, one time in %u, for %" PRIu64 " ms", words[kind], one_in, milliseconds);
    if (kind < 2)
        sim_starve(life->sim, kind ? -ENOMEM : -EMFILE, one_in, milliseconds);
    else
        scarcity_begin(one_in, milliseconds);
    uint64_t end = clock_now() + milliseconds * MILLISECOND;
    steps_work(life, 3);
    work_commit(life);
    while (clock_now() <= end)
        clock_sleep(MILLISECOND);
}

bool faults_rot(struct life *life, unsigned disk, const char *name, uint64_t at)
{
    struct rot rot = {.disk = disk, .at = round_down(at, sizeof rot.bytes)};
    if (life->scene.rot_count == SURVEY_MAX_ROTS ||
        !sim_rot(life->sim, disk, name, rot.at, &rot.bytes))
        return false;
    life_note("  disk %u: %s rots at %" PRIu64, disk, name, rot.at);
    snprintf(rot.name, sizeof rot.name, "%s", name);
    life->scene.rots[life->scene.rot_count++] = rot;
    life->needs_scrub = true;
    return true;
}

static size_t size_of(struct life *life, unsigned disk, const char *name)
{
    size_t size;
    free(survey_read(&life->survey, disk, name, &size));
    return size;
}

/* In its blocks, as the padding of a shard's head has no checksum. */
void step_rot_shard(struct life *life)
{
    const struct survey *survey = life_survey(life);
    if (!survey->shard_count || !disks_can_bear_loss(life))
        return;
    const struct found_shard *shard = &survey->shards[life_draw(life, survey->shard_count)];
    size_t blocks = less(size_of(life, shard->disk, shard->name), IO_ALIGN);
    if (faults_rot(life, shard->disk, shard->name, IO_ALIGN + life_draw(life, blocks)))
        life_excuse_loss(life);
}

/* In the label itself, as the rest of its file is never read. */
void step_rot_label(struct life *life)
{
    static uint8_t bytes[LABEL_MAX_BYTES];
    const struct survey *survey = life_survey(life);
    unsigned disk = next_in(life_draw_from(life, survey->members), 0);
    const char *name = disk % 2 ? "label" : "label.copy";
    faults_rot(life, disk, name, life_draw(life, label_encode(&survey->label, bytes)));
}

/* It is mended before the next step, which may take away the mirrors with the good copy. */
void step_rot_mirror(struct life *life)
{
    step_recover(life);
    step_fsync_little(life);
    const struct survey *survey = life_survey(life);
    if (count_of(survey->mirrors) < 2)
        return;
    unsigned disk = next_in(life_draw_from(life, survey->mirrors | survey->trailing), 0);
    const char *name = life_draw(life, 2) ? "meta.db" : "meta.log";
    faults_rot(life, disk, name, life_draw(life, size_of(life, disk, name)));
    if (life_draw(life, 2))
        step_crash(life);
    else
        steps_work(life, 2);
    step_recover(life);
}
