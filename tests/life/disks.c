/*
 * What hands and other programs do to the disks. Each disk has one of the watched paths, plugged in
 * or not, so all of them can always be plugged in at once.
 */
#include "tests/life/steps.h"

#include <inttypes.h>

/* More than the reserve for metadata, and than the shards that are on their way. */
#define ENOUGH_BYTES (2560 * KIB)
#define ENOUGH_FILES 16

const char *disks_path(struct life *life, uint64_t disk)
{
    return sim_path_of(life->sim, next_in(disk, 0));
}

static void look(struct life *life)
{
    if (life->volume)
        volume_probe(life->volume);
}

void disks_unplug(struct life *life, uint64_t disks, enum sim_state state)
{
    FOR_EACH (disk, disks) {
        life_note("  disk %u leaves %s", disk, sim_path_of(life->sim, disk));
        life->out += has(life->scene.plugged, disk);
        sim_set_state(life->sim, disk, state);
    }
    life->scene.plugged &= ~disks;
    life->yanked |= disks;
    if (life->volume && !(life_survey(life)->current & life->scene.plugged))
        life->mirrors_were_gone = true;
}

void disks_plug(struct life *life, uint64_t disks)
{
    FOR_EACH (disk, disks & ~life->scene.plugged) {
        life_note("  disk %u%s comes to %s", disk, has(life->survey.blank, disk) ? ", blank," : "",
                  sim_path_of(life->sim, disk));
        sim_set_state(life->sim, disk, SIM_PRESENT);
    }
    life->scene.plugged |= disks;
}

void disks_wipe(struct life *life, uint64_t disks)
{
    FOR_EACH (disk, disks) {
        life_note("  disk %u is wiped", disk);
        sim_wipe(life->sim, disk);
        sim_leave_free(life->sim, disk, UINT64_MAX, UINT64_MAX);
    }
    life->scene.plugged &= ~disks;
    life->squeezed &= ~disks;
    life->choked &= ~disks;
}

uint64_t disks_spare(const struct life *life)
{
    uint64_t blank = life->survey.blank & ~life->scene.plugged;
    return count_of(blank) > life->survey.dead ? blank : 0;
}

bool disks_suffice(const struct life *life)
{
    const struct survey *survey = &life->survey;
    unsigned in = count_of(survey->voters & life->scene.plugged);
    unsigned out = count_of(survey->voters) - in + survey->dead;
    return out <= life->r && in > out && (survey->current & life->scene.plugged);
}

bool disks_can_bear_loss(struct life *life)
{
    model_excuse_changes(&life->model, life->out + life->losses);
    return most(model_largest_excuse(&life->model), snapshots_largest_excuse(life)) < life->r;
}

static uint64_t draw_member(struct life *life)
{
    return life_draw_from(life, life_survey(life)->members & life->scene.plugged);
}

/* Both are away. */
static void exchange(struct life *life, uint64_t disk, uint64_t other)
{
    sim_set_state(life->sim, next_in(disk, 0), SIM_ABSENT);
    sim_set_state(life->sim, next_in(other, 0), SIM_ABSENT);
    sim_exchange(life->sim, next_in(disk, 0), next_in(other, 0));
}

void step_unplug(struct life *life)
{
    steps_work(life, (unsigned)life_draw(life, 2));
    for (size_t count = life_draw(life, 3) ? 1 : 1 + life_draw(life, life->r + 1); count; count--)
        disks_unplug(life, draw_member(life), SIM_ABSENT);
    steps_work(life, (unsigned)life_draw(life, 3));
}

void step_return(struct life *life)
{
    uint64_t away = (bit(life->scene.disks) - 1) & ~life_survey(life)->blank & ~life->scene.plugged;
    disks_plug(life, life_draw(life, 2) ? away : life_draw_from(life, away));
}

/* Takes a member out, and gives its path to one of `others`. Returns both, or neither. */
static uint64_t displace(struct life *life, uint64_t *member, uint64_t others)
{
    uint64_t other = life_draw_from(life, others & ~life->unwatched);
    *member = other ? life_draw_from(life, *member & life->scene.plugged & ~life->unwatched) : 0;
    if (!*member)
        return 0;
    disks_unplug(life, *member, SIM_ABSENT);
    exchange(life, *member, other);
    return other;
}

void step_move(struct life *life)
{
    uint64_t member = life_survey(life)->members;
    displace(life, &member, (bit(life->scene.disks) - 1) & ~life->scene.plugged);
    look(life);
    disks_plug(life, member);
}

void step_swap(struct life *life)
{
    uint64_t member = life_survey(life)->members;
    disks_plug(life, displace(life, &member, disks_spare(life)));
    steps_work(life, (unsigned)life_draw(life, 2));
}

/* More than r are swapped before any can be refilled. Then the originals come back. */
void step_swap_many(struct life *life)
{
    uint64_t originals[SIM_MAX_DISKS], successors[SIM_MAX_DISKS];
    uint64_t members = life_survey(life)->voters;
    unsigned count = 0;
    for (; count <= life->r; count++) {
        originals[count] = members;
        if (!(successors[count] = displace(life, &originals[count], disks_spare(life))))
            break;
        disks_plug(life, successors[count]);
        look(life);
    }
    bool closed = life_draw(life, 2), at_home = life_draw(life, 2);
    if (closed)
        mount_close(life);
    for (unsigned i = 0; i < count; i++) {
        if (at_home && !(successors[i] & life->unwatched)) {
            disks_unplug(life, successors[i], SIM_ABSENT);
            exchange(life, originals[i], successors[i]);
        }
        disks_plug(life, originals[i]);
    }
    if (closed)
        mount_open(life);
    check_redundancy(life);
    step_rescue(life);
}

static int note_any(void *context, const char *name)
{
    (void)context, (void)name;
    return 1;
}

static void demand_empty(struct life *life, const char *path)
{
    struct io *io = sim_io(life->sim);
    int root = io->attach(io, path, &(struct io_place){0});
    if (io->list(io, root, ".", note_any, NULL))
        life_fail(life, "the directory of an unmounted disk was taken: %s", path);
    io->close(io, root);
}

void step_unmounted(struct life *life)
{
    struct problem why;
    uint64_t member = draw_member(life), blank = life_draw_from(life, disks_spare(life));
    if (!member || !blank)
        return;
    const char *path = disks_path(life, member), *other = disks_path(life, blank);
    disks_unplug(life, member | blank, SIM_UNMOUNTED);
    look(life);
    volume_replace(life->volume, path, NULL, false, &why);
    volume_replace(life->volume, path, other, false, &why);
    volume_add(life->volume, other, false, &why);
    demand_empty(life, path);
    demand_empty(life, other);
    sim_set_state(life->sim, next_in(blank, 0), SIM_ABSENT);
}

/* It is only unplugged if the data, the last mirror or the majority would go with it. */
void step_destroy(struct life *life)
{
    uint64_t disk = draw_member(life);
    bool bearable = disks_can_bear_loss(life);
    disks_unplug(life, disk, SIM_ABSENT);
    look(life);
    const struct survey *survey = life_survey(life);
    if (!bearable || !disks_can_bear_loss(life) || !disks_suffice(life) ||
        !(survey->current & life->scene.plugged))
        return;
    disks_wipe(life, disk);
    life_excuse_loss(life);
}

void step_squeeze(struct life *life)
{
    steps_work(life, (unsigned)life_draw(life, 2));
    uint64_t disks = life_draw(life, 2) ? draw_member(life) : life_survey(life)->members;
    bool harsh = life_draw(life, 2), of_files = life_draw(life, 2);
    uint64_t left = of_files ? (harsh ? 0 : ENOUGH_FILES) + life_draw(life, 4)
                             : (harsh ? 0 : ENOUGH_BYTES) + life_draw(life, 256 * KIB);
    life_note("  disks 0x%" PRIx64 " have %" PRIu64 " %s left", disks, left,
              of_files ? "files" : "bytes");
    life->out += count_of(disks);
    life->squeezed |= disks;
    life->choked |= harsh ? disks : 0;
    FOR_EACH (disk, disks)
        sim_leave_free(life->sim, disk, of_files ? UINT64_MAX : left, of_files ? left : UINT64_MAX);
    if (harsh) {
        steps_work(life, 2);
    } else {
        look(life);
        step_fill(life);
    }
}

void step_unsqueeze(struct life *life)
{
    FOR_EACH (disk, life->squeezed)
        sim_leave_free(life->sim, disk, UINT64_MAX, UINT64_MAX);
    life->squeezed = life->choked = 0;
}
