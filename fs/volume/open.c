/* Puts the floors together, keeps them up, and takes them apart. */
#include "fs/volume/open.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/machine.h"
#include "fs/volume/records.h"
#include "meta/snapshot.h"

void volume_default_options(struct volume_options *options)
{
    *options = (struct volume_options){
        .io = io_posix(),
        .auto_replace = true,
        .atime = FILES_RELATIME,
        .memory = clamp(round_down(machine_memory() / 8, MIB), 384 * MIB, 2048 * MIB),
        .sizes = &stripe_usual_sizes,
        .hang_ms = 20 * 1000,
        .spare_ms = 30 * 60 * 1000,
        .scrub_ms = (uint64_t)40 * 24 * 3600 * 1000,
        .commit_ms = 5 * 1000,
        .tick_ms = 1000,
        .stride = 4096,
    };
}

struct members *volume_new_members(const struct volume_options *options)
{
    return members_new(&(struct members_config){
        .io = options->io,
        .read_only = options->read_only || options->rescue,
        .auto_replace = options->auto_replace,
        .hang_time = options->hang_ms * MILLISECOND,
        .tick = options->tick_ms * MILLISECOND,
        .stride = options->stride,
        .events = {options->on_event, options->event_context},
    });
}

static int refuse_missing(struct volume *volume, unsigned r, struct problem *why)
{
    uint64_t missing = standing_out(volume->standing);
    if (count_of(missing & ~volume->standing->covered) <= r)
        return 0;
    problem_set(why, 0,
                "%u of %u members are missing, and the code tolerates %u:", count_of(missing),
                count_of(volume->standing->holding), r);
    FOR_EACH (seat, missing)
        problem_append(why, " %s", members_label(volume->members)->seats[seat].path);
    problem_append(why, "; bring some back, or read what is left with -o rescue");
    return -ENXIO;
}

static int explain_stripes(struct volume *volume, int error, struct problem *why)
{
    const char *cause = meta_error(journal_lock(volume->journal));
    problem_set(why, 0, "the stripes or snapshots in the metadata cannot be read (%s): try -o ro",
                cause[0] ? cause : strerror(-error));
    journal_unlock(volume->journal);
    return error;
}

static int load_stripes(struct volume *volume, const struct volume_options *options,
                        struct problem *why)
{
    struct stripes_config config = {options->memory, options->kernel, options->sizes,
                                    options->fsync_by_file, options->compression};
    int error = stripes_new(volume->members, volume->journal, config, &volume->stripes);
    if (error)
        return problem_set(why, error, "%s",
                           error == -ENOTSUP ? "this CPU lacks the kernel that was asked for"
                                             : strerror(-error));
    error = snapshot_load(journal_lock(volume->journal));
    journal_unlock(volume->journal);
    int stripes_error = stripes_load(volume->stripes);
    error = error ? error : stripes_error;
    /* Whatever else can be read is worth having, but nothing may be built on it. */
    volume->partly_loaded = error;
    if (error && !members_config(volume->members)->read_only)
        return explain_stripes(volume, error, why);
    /* Again, as stripes that are yet to be converted may tolerate fewer. */
    return options->rescue ? 0 : refuse_missing(volume, volume->standing->least_r, why);
}

static struct healing_config healing_config_of(const struct volume_options *options)
{
    return (struct healing_config){options->repair_rate, options->spare_ms * MILLISECOND};
}

static void take_options(struct volume *volume, const struct volume_options *options)
{
    files_set_atime(volume->files, options->atime);
    volume->spare_time = options->spare_ms * MILLISECOND;
    volume->scrub_seconds = round_up(options->scrub_ms, 1000) / 1000;
}

int volume_tune(struct volume *volume, const struct volume_options *options)
{
    int error = stripes_set_compression(volume->stripes, options->compression);
    if (error)
        return error;
    members_tune(volume->members, options->hang_ms * MILLISECOND, options->auto_replace);
    healing_tune(volume->healing, healing_config_of(options));
    take_options(volume, options);
    return 0;
}

static int load(struct volume *volume, const struct volume_options *options, struct problem *why)
{
    struct members *members = volume->members;
    if (options->memory < VOLUME_MIN_MEMORY)
        return problem_set(why, -EINVAL, "the memory budget must be at least %u MiB",
                           (unsigned)(VOLUME_MIN_MEMORY / MIB));
    int error =
        members_assemble(members, (struct path_list){options->paths, options->path_count},
                         (struct path_list){options->patterns, options->pattern_count}, why);
    struct clrgc_layout layout = members_layout(members);
    if (!error && !options->rescue)
        error = refuse_missing(volume, layout.n - layout.k, why);
    enum journal_fallback fallback = options->rescue  ? FALLBACK_ANY
                                     : options->adopt ? FALLBACK_TRAILING
                                                      : FALLBACK_NONE;
    if (!error)
        error = journal_load(members, budget_for_database(options->memory), fallback,
                             &volume->journal, why);
    if (!error && fallback == FALLBACK_TRAILING && journal_fallen_back(volume->journal))
        error = members_refuse_unnamed_mirror(members, why);
    if (!error)
        error = load_stripes(volume, options, why);
    if (error)
        return error;

    error = healing_new(members, volume->journal, volume->stripes, healing_config_of(options),
                        &volume->healing);
    if (error)
        return error == -EIO ? explain_stripes(volume, error, why)
                             : problem_set(why, error, "%s", strerror(-error));
    volume->upkeep.wakeup = journal_wakeup(volume->journal);
    volume->files = files_open(members, volume->journal, volume->stripes);
    if (!volume->files)
        return problem_set(why, -ENOMEM, "out of memory");
    volume->files_upkeep.wakeup = snapshots_wakeup(volume->files);
    records_load(volume);
    take_options(volume, options);
    return 0;
}

struct volume *volume_load(const struct volume_options *options, int *error, struct problem *why)
{
    struct volume *volume = calloc(1, sizeof *volume);
    struct volume_options logged = *options;
    if (volume) {
        logbook_init(&volume->logbook,
                     (struct event_sink){options->on_event, options->event_context});
        logged.on_event = logbook_hear;
        logged.event_context = &volume->logbook;
    }
    if (volume && (volume->members = volume_new_members(&logged))) {
        volume->standing = members_standing(volume->members);
        volume->commit_time = options->commit_ms * MILLISECOND;
        *error = load(volume, options, why);
    } else {
        *error = problem_set(why, -ENOMEM, "out of memory");
    }
    if (!*error)
        return volume;
    volume_free(volume);
    return NULL;
}

void volume_free(struct volume *volume)
{
    if (!volume)
        return;
    files_close(volume->files);
    healing_free(volume->healing);
    stripes_free(volume->stripes);
    journal_free(volume->journal);
    members_free(volume->members);
    free(volume);
}

static uint64_t upkeep_round(void *context)
{
    struct volume *volume = context;

    stripes_age_writes(volume->stripes, volume->commit_time);
    if (stripes_upkeep(volume->stripes, journal_upkeep(volume->journal, volume->commit_time)))
        return 0;
    return journal_pause(volume->journal, volume->commit_time);
}

static uint64_t files_round(void *context)
{
    struct volume *volume = context;
    records_store(volume);
    snapshots_follow_schedule(volume->files, (uint64_t)time(NULL));
    if (snapshots_finish_some(volume->files))
        return 0;
    files_upkeep(volume->files);
    return members_config(volume->members)->tick;
}

int volume_take_over(const struct volume_options *options, struct references **references,
                     struct volume **opened, struct problem *why)
{
    int error;
    struct volume *volume = volume_load(options, &error, why);
    if (!volume)
        return error;
    if (references)
        files_swap_references(volume->files, references);
    /* The kernel asks for it first, which should not wait behind the checks that follow a crash. */
    files_stat(volume->files, FILES_ROOT, &(struct stat){0});
    members_start(volume->members);
    error = members_monitor(volume->members);
    if (!error)
        error = worker_start(&volume->upkeep, "clrgc-commit", upkeep_round, volume);
    if (!error)
        error = worker_start(&volume->files_upkeep, "clrgc-files", files_round, volume);
    if (!error)
        error = healing_start(volume->healing);
    if (error) {
        volume_hand_over(volume, references);
        return problem_set(why, error, "threads could not be started");
    }
    *opened = volume;
    return 0;
}

int volume_open(const struct volume_options *options, struct volume **opened, struct problem *why)
{
    return volume_take_over(options, NULL, opened, why);
}

/* The last label names the last commit, so that an old copy of a mirror cannot pass for current. */
static int finish_writing(struct volume *volume)
{
    if (!volume->standing->session)
        return 0;
    if (!members_writable(volume->members))
        return volume_commit(volume);
    records_store(volume);
    files_finish(volume->files);
    int error = volume_sync(volume);
    if (!error) {
        stripes_give_up_frees(volume->stripes);
        journal_close(volume->journal);
    }
    return error;
}

int volume_hand_over(struct volume *volume, struct references **references)
{
    worker_ask_to_stop(&volume->files_upkeep);
    healing_ask_to_stop(volume->healing);
    worker_ask_to_stop(&volume->upkeep);
    members_stop(volume->members);
    healing_stop(volume->healing);
    worker_stop(&volume->files_upkeep);
    worker_stop(&volume->upkeep);
    if (!references)
        files_forget_all(volume->files);
    int error = finish_writing(volume);
    if (references)
        files_swap_references(volume->files, references);
    volume_free(volume);
    return error;
}

int volume_close(struct volume *volume)
{
    return volume_hand_over(volume, NULL);
}

const char *volume_rivals(struct volume *volume)
{
    return members_rivals(volume->members);
}

struct files *volume_files(struct volume *volume)
{
    return volume->files;
}

int volume_commit(struct volume *volume)
{
    return stripes_fsync(volume->stripes, EVERY_FILE);
}

int volume_fsync(struct volume *volume, uint64_t inode)
{
    return stripes_fsync(volume->stripes, inode);
}

int volume_sync(struct volume *volume)
{
    return stripes_sync(volume->stripes);
}

int volume_space(struct volume *volume, struct volume_space *space)
{
    stripes_space(volume->stripes, &space->total, &space->available);
    return 0;
}

void volume_probe(struct volume *volume)
{
    members_probe(volume->members);
}
