/* The steps that add metadata members and lose them all, and the check of the trailing mirror. */
#include <inttypes.h>
#include <string.h>

#include "fs/volume/check.h"
#include "tests/life/steps.h"

/* On the last snapshot. Freeing takes all of a stripe's shards, which no fault here does. */
void check_trailing(struct life *life)
{
    if (!life->survey.trailing)
        return;
    static struct survey survey;
    struct scene scene = life->survey.scene;
    scene.by_trailing = true;
    const char *fault = survey_take(&survey, sim_kill(life->survey.sim), &scene);
    if (fault)
        life_fail(life, "the trailing mirror is lost: %s", fault);
    for (size_t i = 0; i < survey.stripe_count; i++)
        if (survey.stripes[i].serial && !survey.stripes[i].existing)
            life_fail(life, "the trailing mirror names stripe %" PRIu64 ", which was freed",
                      survey.stripes[i].id);
    survey_release(&survey);
}

void step_add_metadata(struct life *life)
{
    struct problem why;
    life_survey(life);
    const char *path = admin_plug_blank(life);
    if (path && volume_add_metadata(life->volume, path, &why))
        life_note("    refused: %s", why.text);
}

/* Returns the metadata members, after a recovery and some work. */
static uint64_t work_with_metadata_members(struct life *life)
{
    step_recover(life);
    step_write_many(life);
    step_thin_out(life);
    step_fsync_little(life);
    const struct survey *survey = life_survey(life);
    return (survey->mirrors | survey->trailing) & ~survey->metadata ? survey->metadata : 0;
}

/* Under a mount, that costs nothing. */
void step_lose_metadata(struct life *life)
{
    uint64_t disks = work_with_metadata_members(life);
    disks_unplug(life, disks, SIM_ABSENT);
    life->mirrors_were_gone = false;
    recovery_await_writing(life);
    disks_wipe(life, disks);
    step_recover(life);
}

static void note_finding(void *context, const char *finding)
{
    life_note("    fsck: %s", finding);
    if (strncmp(finding, "metadata:", strlen("metadata:")) == 0 || strstr(finding, "beyond repair"))
        life_fail(context, "fsck finds: %s", finding);
}

static void adopt(struct life *life, struct sim *sim)
{
    struct volume_options options = life->options;
    struct check_report report;
    struct problem why;
    options.io = sim_io(sim);
    options.adopt = true;
    options.on_event = NULL;
    options.hang_ms = (life_deadline() - clock_now()) / MILLISECOND;
    if (check_volume(&options, note_finding, life, &report, &why))
        life_fail(life, "the trailing mirror cannot be adopted: %s", why.text);
}

/* Whether all that is needed is there without the metadata members. A busy machine can drop any. */
static bool data_members_suffice(const struct survey *survey)
{
    return survey->trailing || survey->mirrors & survey->voters;
}

/* After a clean unmount, that costs nothing either. */
void step_adopt(struct life *life)
{
    uint64_t disks = work_with_metadata_members(life);
    mount_close(life);
    if (data_members_suffice(life_survey(life)) && life->survey.label.closed) {
        disks_wipe(life, disks);
        adopt(life, life->sim);
    }
    mount_open(life);
    step_recover(life);
}

/* The files may be in any earlier state, but none has a byte that cannot be read. */
static void read_any_state(struct life *life, struct sim *sim, bool rescue)
{
    struct volume_options options = life->options;
    struct volume *volume;
    struct problem why;
    options.io = sim_io(sim);
    options.rescue = rescue;
    options.on_event = NULL;
    options.hang_ms = (life_deadline() - clock_now()) / MILLISECOND;
    if (volume_open(&options, &volume, &why))
        life_fail(life, "it does not mount without its metadata members: %s", why.text);
    for (unsigned i = 0; i < MODEL_FILES; i++) {
        struct file file = life->model.files[i];
        int error = model_compare(&file, volume, false, &why);
        if (error && error != -EBADMSG)
            life_fail(life, "data is lost without the metadata members: %s", why.text);
    }
    volume_close(volume);
}

/* On a copy of the disks, as the model cannot go back so far. */
void step_adopt_after_cut(struct life *life)
{
    uint64_t disks = work_with_metadata_members(life);
    life_survey_copy(life, sim_cut_power(life->sim, seed_next(&life->seed)));
    if (!data_members_suffice(&life->survey))
        return;
    struct sim *copy = sim_kill(life->survey.sim);
    FOR_EACH (disk, disks | life->survey.blank)
        sim_set_state(copy, disk, SIM_ABSENT);
    read_any_state(life, copy, true);
    adopt(life, copy);
    read_any_state(life, copy, false);
    sim_free(copy);
}
