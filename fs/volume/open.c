/* Opening and closing a volume. */
#include <string.h>

#include "fs/files/files.h"
#include "fs/files/references.h"
#include "fs/healing/scrub.h"
#include "fs/members/tenure.h"
#include "fs/volume/state.h"

#define HEALING_WIDTH 2

static int refuse_missing(struct volume *volume, unsigned r, struct problem *why)
{
    const struct roster *roster = &volume->roster;
    uint64_t missing = roster->holding & ~roster->online;
    if (count_of(missing & ~roster->covered) <= r || volume->options.rescue)
        return 0;
    problem_set(why, 0,
                "%u of %u members are missing, and the code tolerates %u:", count_of(missing),
                count_of(roster->holding), r);
    FOR_EACH (seat, missing)
        problem_append(why, " %s", roster->label.seats[seat].path);
    problem_append(why, "; bring some back, or read what is left with -o rescue");
    return -ENXIO;
}

static int load_metadata(struct volume *volume, struct problem *why)
{
    int error = pages_count(volume->pages)
                    ? meta_open(volume->pages, volume->options.memory / 4, &volume->meta)
                    : -EIO;
    if (error == -EPROTO)
        return problem_set(why, error, "the metadata has a newer format: it needs a newer clrgc");
    if (error)
        return problem_set(why, error, "the metadata is damaged on every mirror that is present");
    volume_lock(volume);
    error = writer_load(volume);
    volume_unlock(volume);
    if (!error)
        error = ledger_load(volume);
    if (!error && !volume->options.read_only)
        error = scrub_resume(volume);
    /* Whatever else can be read is worth having, but nothing may be built on it. */
    volume->partly_loaded = error;
    if (error && !volume->options.read_only)
        return problem_set(why, error, "the stripes in the metadata cannot be read (%s): try -o ro",
                           meta_error(volume->meta)[0] ? meta_error(volume->meta)
                                                       : strerror(-error));
    return 0;
}

static int load(struct volume *volume, struct problem *why)
{
    if (volume->options.memory < VOLUME_MIN_MEMORY)
        return problem_set(why, -EINVAL, "the memory budget must be at least %u MiB",
                           (unsigned)(VOLUME_MIN_MEMORY / MIB));
    int error = sites_assemble(volume, why);
    if (error)
        return error;
    struct coder *coder;
    error = coder_get(volume, &volume->roster.label.layout, &coder);
    if (error)
        return problem_set(why, error, "%s",
                           error == -ENOTSUP ? "this CPU lacks the kernel that was asked for"
                                             : strerror(-error));
    ledger_review(volume);
    error = refuse_missing(volume, volume->ledger.least_r, why);
    if (!error)
        error = mirrors_load(volume, why);
    if (!error)
        error = load_metadata(volume, why);
    /* Again, as stripes that are yet to be converted may tolerate fewer. */
    if (!error)
        error = refuse_missing(volume, volume->ledger.least_r, why);
    if (error)
        return error;
    volume_lock(volume);
    space_review(volume);
    volume_unlock(volume);
    healer_take_census(volume);
    if (writer_start(volume) || readahead_start(volume) ||
        pool_start(&volume->healer.pool, "clrgc-move", HEALING_WIDTH))
        return problem_set(why, -EAGAIN, "threads could not be started");
    return 0;
}

struct volume *volume_load(const struct volume_options *options, int *error, struct problem *why)
{
    struct volume *volume = volume_new(options);
    *error = volume ? load(volume, why) : problem_set(why, -ENOMEM, "out of memory");
    if (!*error)
        return volume;
    volume_free(volume);
    return NULL;
}

/*
 * Two rounds, as in Paxos. The first has a majority promise a session number, so that no later
 * mount can take it again, even if this one reaches just one member with the second.
 */
int volume_activate(struct volume *volume)
{
    if (volume->stopped || !(volume->mirrors.live & volume->roster.online) ||
        count_of(volume->roster.holding & ~volume->roster.online) > volume->ledger.least_r)
        return -EROFS;
    struct label *label = roster_edit(volume);
    uint64_t session = most(label->claimed, label->session) + 1;
    label->claimed = (uint32_t)least(session, INT32_MAX);
    roster_edited(volume, false);
    int error = session < INT32_MAX ? roster_write_labels(volume) : -EOVERFLOW;
    if (error)
        return error;
    roster_edit(volume);
    label->session = label->claimed;
    label->step = 0;
    uint64_t present = volume->mirrors.live & volume->roster.online;
    if (present)
        volume->mirrors.live = present;
    roster_edited(volume, true);
    /* Mirrors that are not here go off the labels before the others change. */
    error = present ? roster_publish(volume) : -EIO;
    if (!error)
        error = mirrors_catch_up(volume);
    if (error)
        return error;
    volume_lock(volume);
    volume->writer.serial_base = session << 32;
    roster_edit(volume);
    volume->active = true;
    roster_edited(volume, false);
    volume_unlock(volume);
    volume->unreaped = true;
    mirrors_suspect(volume);
    return 0;
}

static int start_threads(struct volume *volume)
{
    int error = worker_start(&volume->sites.monitor, "clrgc-monitor", monitor_round, volume);
    if (!error)
        error = worker_start(&volume->commits.worker, "clrgc-commit", commit_round, volume);
    if (!error)
        error = worker_start(&volume->healer.worker, "clrgc-heal", healer_round, volume);
    if (!error)
        error = worker_start(&volume->compactor.worker, "clrgc-compact", compactor_round, volume);
    return error;
}

/* A disk that dies while the machine is off must be heard of too. */
static void announce_missing(struct volume *volume, uint64_t seats)
{
    const struct roster *roster = &volume->roster;
    FOR_EACH (seat, seats)
        volume_event(volume, EVENT_MEMBER_LOST, roster->label.seats[seat].path, "%s",
                     roster->members[seat].reason);
}

int volume_open(const struct volume_options *options, struct volume **opened, struct problem *why)
{
    int error;
    struct volume *volume = volume_load(options, &error, why);
    if (!volume)
        return error;
    announce_missing(volume, volume->roster.holding & ~volume->roster.online);
    volume_start(volume);
    /* A spared member that is there has been taken back by now. */
    announce_missing(volume, label_seats(&volume->roster.label, ROLE(SEAT_SPARED)));
    error = start_threads(volume);
    if (error) {
        volume_close(volume);
        return problem_set(why, error, "threads could not be started");
    }
    *opened = volume;
    return 0;
}

void volume_start(struct volume *volume)
{
    struct sites *sites = &volume->sites;
    pthread_mutex_lock(&sites->lock);
    pthread_mutex_lock(&volume->commit_lock);
    if (!volume->options.read_only && roster_has_majority(volume))
        volume_activate(volume);
    pthread_mutex_unlock(&volume->commit_lock);
    /* Directories that are no members get their verdict, or are taken over, before anyone asks. */
    bool strangers = false;
    for (size_t i = 0; i < sites->count; i++)
        strangers |= sites->all[i].seat < 0;
    if (strangers)
        monitor_look(volume, true);
    pthread_mutex_unlock(&sites->lock);
}

/* A new mount now waits instead of being refused. */
static void stop_serving(struct volume *volume)
{
    struct batch *batch = batch_new();
    struct disks disks;
    roster_disks_to_read(volume, volume->roster.readable, &disks);
    FOR_EACH (seat, disks.seats)
        unserve_add(batch, disks.of[seat]);
    disks_release(&disks);
    batch_run(batch);
    batch_release(batch);
}

/* The last label names the last commit, so that an old copy of a mirror cannot pass for current. */
static int finish_writing(struct volume *volume)
{
    if (!volume->active)
        return 0;
    if (!volume_writable(volume))
        return volume_commit(volume);
    references_free(volume->references);
    volume->references = references_new();
    if (volume->references)
        files_reap(volume);
    if (!access_begin_background(volume, ACCESS_FREE))
        access_end(volume, inode_numbers_close(&volume->numbers, volume->meta));
    int error = volume_sync(volume);
    if (error || commit_tidy(volume))
        return error;
    pthread_mutex_lock(&volume->commit_lock);
    roster_publish(volume);
    pthread_mutex_unlock(&volume->commit_lock);
    return 0;
}

int volume_close(struct volume *volume)
{
    struct worker *workers[] = {&volume->sites.monitor, &volume->compactor.worker,
                                &volume->healer.worker, &volume->commits.worker};
    for (size_t i = 0; i < COUNT(workers); i++)
        worker_ask_to_stop(workers[i]);
    stop_serving(volume);
    for (size_t i = 0; i < COUNT(workers); i++)
        worker_stop(workers[i]);
    int error = finish_writing(volume);
    volume_free(volume);
    return error;
}
