/*
 * Compares the names of a member's shard files with the database, reading none of them. That is
 * all it takes to learn what a member missed while it was away, and what a crash left behind.
 */
#include <stdlib.h>
#include <string.h>

#include "fs/healing/audit.h"
#include "fs/healing/task.h"

#define NO_FOLDER UINT64_MAX
#define MAX_DEFERRED 16384
#define STRIPES_PER_FOLDER 16 /* what one costs, even if it is empty or unchanged */

struct audit {
    struct healing *healing;
    struct disks disks;
    uint64_t seats;  /* those that have answered every time */
    uint64_t listed; /* those of them that had to list this folder */
    uint64_t horizon, folder, cost;
    bool cleaned; /* writable since before `horizon` was taken, so orphans are known and go */
    struct audit_place *places;
    int64_t since[VOLUME_MAX_MEMBERS];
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
    bool writable = members_writable(audit->healing->members), all = folder == SHARD_ALL_FOLDERS;
    audit->cleaned &= writable;
    audit->listed = 0;
    FOR_EACH (seat, audit->seats) {
        if (folder < audit->places[seat].folder)
            continue;
        struct shard_listing *listing = listings[seat] =
            shard_list_add(batch, audit->disks.of[seat], folder);
        if (!listing)
            break;
        listing->job.seat = seat;
        listing->make_durable = writable;
        listing->since = audit->since[seat];
        listing->may_be_absent = !all && audit->folders[seat]->unchanged;
    }
    int error = batch_run(batch);
    for (struct job *job = batch_jobs(batch); !error && job; job = job->next)
        if (writable ? members_judge_write(audit->healing->members, job, "a folder")
                     : members_judge_read(audit->healing->members, job))
            audit->seats &= ~bit(job->seat);
        else if (!listings[job->seat]->unchanged)
            audit->listed |= bit(job->seat);
    return error;
}

/* The first folder from `from` on that the database or any member knows of. */
static int find_folder(struct audit *audit, uint64_t from)
{
    struct stripe stripe;
    struct journal *journal = audit->healing->journal;
    int found = 0;
    bool all_there = true; /* the folders that the database knows of */
    FOR_EACH (seat, audit->seats)
        all_there &= audit->folders[seat]->unchanged;
    if (!all_there)
        JOURNAL_QUERY(
            found, journal,
            stripe_list(meta, STRIPES_BY_SERIAL, most(from << SHARD_FOLDER_BITS, 1), &stripe, 1));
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
        FOR_EACH (seat, audit->listed & ~bit(stripe->seats[node]))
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
    const struct coder *coder = stripe_coder(healing->stripes, stripe);
    uint64_t size = coder ? stripe_shard_size(stripe, coder) : 0;
    audit->cost++;
    FOR_EACH (node, stripe_nodes_on(stripe, audit->listed)) {
        struct audit_place *place = &audit->places[stripe->seats[node]];
        absent |= keep(audit, stripe->seats[node], stripe->serial, node) ? 0 : bit(node);
        place->seen += size;
        place->absent += has(absent & ~stripe->bad, node) ? size : 0;
    }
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
    FOR_EACH (seat, audit->listed) {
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
    audit->cost += STRIPES_PER_FOLDER;
    if (!error && audit->listed)
        error =
            stripes_walk(audit->healing->stripes, STRIPES_BY_SERIAL, &next, match_stripe, audit);
    if (error >= 0)
        error = audit->listed ? free_orphans(audit) : 0;
    FOR_EACH (seat, error ? 0 : audit->seats) {
        audit->places[seat].folder = most(audit->places[seat].folder, audit->folder + 1);
        audit->places[seat].cleaned &= audit->cleaned;
    }
    batch_release(batch);
    return error;
}

uint64_t audit_urgent(struct healing *healing)
{
    uint64_t seats = healing->standing->behind, unaudited = healing->standing->unaudited;
    FOR_EACH (seat, unaudited)
        seats |= healing->healer.audits[seat].absent ? bit(seat) : 0;
    return seats;
}

/* Returns the first folder that one of the seats has yet to have audited. */
static uint64_t take_orders(struct audit *audit)
{
    uint64_t first = NO_FOLDER;
    FOR_EACH (seat, audit->seats) {
        struct audit_order order = members_audit_order(audit->healing->members, seat);
        struct audit_place *place = &audit->places[seat];
        if (place->ticket != order.ticket)
            *place = (struct audit_place){.ticket = order.ticket, .cleaned = true};
        audit->since[seat] = order.since;
        if (!has(audit->healing->standing->metadata, seat))
            first = least(first, place->folder);
    }
    return first;
}

/* Returns 1 if more is left. */
static int audit_folders(struct audit *audit, uint64_t from)
{
    struct healing *healing = audit->healing;
    uint64_t generation = healing->standing->generation;
    for (; audit->seats; from = audit->folder + 1) {
        uint64_t start = clock_now();
        int error = healing->healer.worker.stopping ? -EINTR : find_folder(audit, from);
        if (error || audit->folder > audit->horizon >> SHARD_FOLDER_BITS)
            return error;
        if (audit->cost >= healing->config->stride ||
            (audit->cost && generation != healing->standing->generation))
            return 1;
        if ((error = audit_folder(audit)))
            return error;
        if (!(audit->seats & audit_urgent(healing)))
            journal_yield(healing->journal, &healing->healer.worker, start);
    }
    return 0;
}

int audit_step(struct healing *healing, uint64_t seats, struct audit_findings *findings)
{
    struct audit audit = {.healing = healing,
                          .seats = seats,
                          .cleaned = members_writable(healing->members),
                          .places = healing->healer.audits,
                          .findings = findings};
    uint64_t first = take_orders(&audit), shardless = seats & healing->standing->metadata;
    audit.seats &= ~shardless;
    members_disks_to_write(healing->members, audit.seats, &audit.disks);
    audit.horizon = stripes_horizon(healing->stripes);
    struct batch *batch = batch_new();
    int result = list(&audit, batch, SHARD_ALL_FOLDERS, audit.folders);
    if (!result)
        result = audit_folders(&audit, first);
    batch_release(batch);
    disks_release(&audit.disks);
    if (result)
        return result;
    FOR_EACH (seat, audit.seats | shardless) {
        struct audit_place *place = &audit.places[seat];
        members_audited(healing->members, seat, place->ticket, place->cleaned && audit.cleaned);
        *place = (struct audit_place){0};
    }
    return (audit.seats | shardless) == seats ? 0 : -EIO;
}

uint64_t audit_expected_absent(struct healing *healing)
{
    struct stripe_totals totals = healing_totals(healing);
    double bytes = 0;
    uint64_t seats = audit_urgent(healing);
    FOR_EACH (seat, seats) {
        const struct audit_place *place = &healing->healer.audits[seat];
        if (place->seen)
            bytes += (double)less(totals.stored[seat], place->seen) * (double)place->absent /
                     (double)place->seen;
    }
    return (uint64_t)bytes;
}

int healing_audit(struct healing *healing, uint64_t seats, struct audit_findings *findings)
{
    int result;
    memset(findings, 0, sizeof *findings);
    members_request_audit(healing->members, seats);
    while ((result = audit_step(healing, seats, findings)) > 0)
        continue;
    return result;
}
