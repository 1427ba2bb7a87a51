/*
 * Compares the names of a member's shard files with the database, reading none of them. That is
 * all it takes to learn what a member missed while it was away, and what a crash left behind.
 */
#include <stdlib.h>
#include <string.h>

#include "fs/healing/task.h"

#define NO_FOLDER UINT64_MAX
#define MAX_DEFERRED 16384

struct audit {
    struct healing *healing;
    struct disks disks;
    uint64_t seats; /* those that have answered every time */
    uint64_t horizon, folder;
    bool cleaned; /* writable since before `horizon` was taken, so orphans are known and go */
    struct shard_listing *folders[VOLUME_MAX_MEMBERS], *files[VOLUME_MAX_MEMBERS];
    size_t next_folder[VOLUME_MAX_MEMBERS];
    struct audit_findings *findings;
};

static struct shard_name *names_of(const struct shard_listing *listing)
{
    return listing->job.owned;
}

static int list(struct audit *audit, struct batch *batch, uint64_t folder,
                struct shard_listing **listings)
{
    bool writable = members_writable(audit->healing->members);
    audit->cleaned &= writable;
    FOR_EACH (seat, audit->seats) {
        listings[seat] = shard_list_add(batch, audit->disks.of[seat], folder);
        job_for_seat(listings[seat], seat);
        if (listings[seat])
            listings[seat]->make_durable = writable;
    }
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        if (writable ? members_judge_write(audit->healing->members, job, "a folder")
                     : members_judge_read(audit->healing->members, job))
            audit->seats &= ~bit(job->seat);
    return error;
}

/* The first folder from `from` on that the database or any member knows of. */
static int find_folder(struct audit *audit, uint64_t from)
{
    struct stripe stripe;
    int found = stripe_list(journal_lock(audit->healing->journal), STRIPES_BY_SERIAL,
                            most(from << SHARD_FOLDER_BITS, 1), &stripe, 1);
    journal_unlock(audit->healing->journal);
    audit->folder = found > 0 ? stripe.serial >> SHARD_FOLDER_BITS : NO_FOLDER;
    FOR_EACH (seat, audit->seats) {
        const struct shard_listing *listing = audit->folders[seat];
        size_t *next = &audit->next_folder[seat];
        while (*next < listing->count &&
               names_of(listing)[*next].serial >> SHARD_FOLDER_BITS < from)
            ++*next;
        if (*next < listing->count)
            audit->folder =
                least(audit->folder, names_of(listing)[*next].serial >> SHARD_FOLDER_BITS);
    }
    return found < 0 ? found : 0;
}

/* In a listing, the seat field is free: it marks the names that are to stay. */
static bool keep(struct audit *audit, unsigned seat, uint64_t serial, unsigned node)
{
    const struct shard_listing *files = audit->files[seat];
    struct shard_name key = {.serial = serial, .node = (uint8_t)node};
    struct shard_name *name =
        files->count ? bsearch(&key, names_of(files), files->count, sizeof key, shard_name_compare)
                     : NULL;
    if (name)
        name->seat = 1;
    return name;
}

/* The copy that a move left behind may be the only one, if the new one is bad or out of reach. */
static void keep_strays(struct audit *audit, const struct stripe *stripe, uint64_t unsafe)
{
    FOR_EACH (node, unsafe)
        FOR_EACH (seat, audit->seats & ~bit(stripe->seats[node]))
            if (keep(audit, seat, stripe->serial, node))
                audit->healing->healer.strays |= bit(seat);
}

static int match_stripe(void *context, const struct stripe *stripe)
{
    struct audit *audit = context;
    struct healing *healing = audit->healing;
    if (stripe->serial >> SHARD_FOLDER_BITS != audit->folder || stripe->serial >= audit->horizon)
        return 1;
    uint64_t absent = 0;
    FOR_EACH (node, stripe_nodes_on(stripe, audit->seats))
        absent |= keep(audit, stripe->seats[node], stripe->serial, node) ? 0 : bit(node);
    uint64_t unknown = ~healing->standing->online | (healing->standing->behind & ~audit->seats);
    keep_strays(audit, stripe, absent | stripe->bad | stripe_nodes_on(stripe, unknown));
    int error = 0;
    uint64_t news =
        absent & ~stripe->bad ? stripe_report(healing->stripes, stripe, absent, false, &error) : 0;
    FOR_EACH (node, news)
        audit->findings->absent[stripe->seats[node]]++;
    return error == -ESTALE ? 0 : error;
}

static int free_orphans(struct audit *audit)
{
    struct healing *healing = audit->healing;
    bool writable = audit->cleaned;
    size_t deferred = 0;
    struct batch *batch = batch_new();
    FOR_EACH (seat, audit->seats) {
        const struct shard_listing *files = audit->files[seat];
        for (size_t i = 0; i < files->count; i++) {
            struct shard_name name = names_of(files)[i];
            if (name.seat || (name.serial >= audit->horizon && !name.partial))
                continue;
            audit->findings->orphans[seat]++;
            name.seat = (uint8_t)seat;
            if (writable)
                deferred = stripes_defer_free(healing->stripes, name);
            healing->healer.owes_commit |= writable;
        }
        if (writable && !files->count && audit->folder < audit->horizon >> SHARD_FOLDER_BITS)
            shard_remove_folder_add(batch, audit->disks.of[seat], audit->folder);
    }
    batch_run(batch); /* a folder that stays does no harm */
    batch_release(batch);
    return deferred > MAX_DEFERRED ? healer_commit(healing) : 0;
}

static int audit_folder(struct audit *audit)
{
    struct batch *batch = batch_new();
    uint64_t next = audit->folder << SHARD_FOLDER_BITS;
    int error = list(audit, batch, audit->folder, audit->files);
    if (!error)
        error =
            stripes_walk(audit->healing->stripes, STRIPES_BY_SERIAL, &next, match_stripe, audit);
    if (error >= 0)
        error = free_orphans(audit);
    batch_release(batch);
    return error;
}

int healing_audit(struct healing *healing, uint64_t seats, struct audit_findings *findings)
{
    struct audit audit = {.healing = healing,
                          .seats = seats,
                          .cleaned = members_writable(healing->members),
                          .findings = findings};
    uint64_t admissions = healing->standing->admissions;
    memset(findings, 0, sizeof *findings);
    members_disks_to_write(healing->members, seats, &audit.disks);
    audit.horizon = stripes_horizon(healing->stripes);
    struct batch *batch = batch_new();
    int error = list(&audit, batch, SHARD_ALL_FOLDERS, audit.folders);
    for (uint64_t from = 0; !error && audit.seats; from = audit.folder + 1) {
        uint64_t start = clock_now();
        error = healing->healer.worker.stopping ? -EINTR : find_folder(&audit, from);
        if (error || audit.folder > audit.horizon >> SHARD_FOLDER_BITS)
            break;
        error = audit_folder(&audit);
        if (!(seats & healing->standing->behind))
            journal_yield(healing->journal, &healing->healer.worker, start);
    }
    batch_release(batch);
    disks_release(&audit.disks);
    if (error)
        return error;
    members_audited(healing->members, audit.seats, admissions, audit.cleaned);
    return audit.seats == seats ? 0 : -EIO;
}
