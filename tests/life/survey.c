/* Finds the labels and the shards on a snapshot, and matches them with the table of stripes. */
#include "tests/life/survey.h"

#include "fs/base/numbers.h"
#include "tests/support/seed.h"

#define SHARD_ROOT "shards-"

/* Whether the rot is in this file, and has not been mended. */
static bool still_rotten(const struct survey *survey, const struct rot *rot, unsigned disk,
                         const char *name)
{
    struct io *io = sim_io(survey->sim);
    uint64_t bytes;
    if (rot->disk != disk || strcmp(rot->name, name) != 0)
        return false;
    int file = io->open(io, survey->disks[disk].root, name, IO_READ);
    if (file < 0)
        return false;
    int error = io_read_all(io, file, &bytes, sizeof bytes, rot->at);
    io->close(io, file);
    return !error && bytes == rot->bytes;
}

uint8_t *survey_read(const struct survey *survey, unsigned disk, const char *name, size_t *size)
{
    struct io *io = sim_io(survey->sim);
    int file = io->open(io, survey->disks[disk].root, name, IO_READ);
    *size = file < 0 ? 0 : (size_t)io->size(io, file);
    uint8_t *bytes = must_have(malloc(*size + 1));
    if (file < 0)
        return bytes;
    if (io_read_all(io, file, bytes, *size, 0))
        abort();
    io->close(io, file);
    for (size_t i = 0; i < survey->scene.rot_count; i++) {
        const struct rot *rot = &survey->scene.rots[i];
        if (still_rotten(survey, rot, disk, name))
            memcpy(bytes + rot->at, &(uint64_t){rot->bytes ^ SIM_ROT_MASK}, sizeof rot->bytes);
    }
    return bytes;
}

struct listing {
    struct survey *survey;
    unsigned disk, depth;
    const char *folder;
};

static void note_shard(struct survey *survey, unsigned disk, const char *path)
{
    struct found_shard shard = {.disk = disk};
    char *end;
    shard.serial = strtoull(strrchr(path, '/') + 1, &end, 16);
    shard.node = (unsigned)strtoul(end + 1, &end, 10);
    if (*end)
        return;
    snprintf(shard.name, sizeof shard.name, "%s", path);
    for (size_t i = 0; i < survey->scene.rot_count; i++)
        shard.rotten |= still_rotten(survey, &survey->scene.rots[i], disk, path);
    if (!(survey->shard_count & (survey->shard_count + 1)))
        survey->shards =
            must_have(reallocarray(survey->shards, 2 * survey->shard_count + 2, sizeof shard));
    survey->shards[survey->shard_count++] = shard;
}

static int note_name(void *context, const char *name)
{
    const struct listing *listing = context;
    struct survey *survey = listing->survey;
    struct found_disk *disk = &survey->disks[listing->disk];
    struct io *io = sim_io(survey->sim);
    char path[SURVEY_NAME_MAX];
    if (!listing->depth) {
        if (strncmp(name, SHARD_ROOT, strlen(SHARD_ROOT)) != 0)
            return 0;
        disk->member = strtoull(name + strlen(SHARD_ROOT), NULL, 16);
    }
    snprintf(path, sizeof path, "%s%s%s", listing->folder, listing->depth ? "/" : "", name);
    if (listing->depth == 2)
        note_shard(survey, listing->disk, path);
    else
        io->list(io, disk->root, path, note_name,
                 &(struct listing){survey, listing->disk, listing->depth + 1, path});
    return 0;
}

static bool read_label(struct survey *survey, unsigned disk, const char *name, bool first)
{
    static struct label label;
    size_t size;
    uint8_t *bytes = survey_read(survey, disk, name, &size);
    bool good = size && label_decode(bytes, size, &label) == 0;
    free(bytes);
    if (good)
        survey->disks[disk].member = label.member;
    if (good && (first || label_compare(&label, &survey->label) > 0))
        survey->label = label;
    return good;
}

/* Returns whether any has a label. */
static bool read_disks(struct survey *survey)
{
    struct io *io = sim_io(survey->sim);
    bool labelled = false;
    for (unsigned disk = 0; disk < survey->scene.disks; disk++) {
        struct io_place place;
        sim_set_state(survey->sim, disk, SIM_PRESENT);
        int root = survey->disks[disk].root =
            io->attach(io, sim_path_of(survey->sim, disk), &place);
        labelled |= read_label(survey, disk, "label", !labelled);
        labelled |= read_label(survey, disk, "label.copy", !labelled);
        io->list(io, root, ".", note_name, &(struct listing){survey, disk, 0, ""});
        survey->blank |= survey->disks[disk].member ? 0 : bit(disk);
    }
    return labelled;
}

int survey_disk_of(const struct survey *survey, uint64_t member)
{
    for (unsigned disk = 0; member && disk < survey->scene.disks; disk++)
        if (survey->disks[disk].member == member)
            return (int)disk;
    return -1;
}

/* As a set: empty if it is on no disk. */
static uint64_t disk_in_seat(const struct survey *survey, unsigned seat)
{
    int disk = survey_disk_of(survey, survey->label.seats[seat % VOLUME_MAX_MEMBERS].member);
    return disk < 0 ? 0 : bit((unsigned)disk);
}

static void find_members(struct survey *survey)
{
    uint64_t taken = label_seats(&survey->label, ROLES_TAKEN);
    FOR_EACH (seat, taken) {
        enum seat_role role = survey->label.seats[seat].role;
        uint64_t disk = disk_in_seat(survey, seat);
        survey->members |= disk;
        bool metadata = survey->label.seats[seat].metadata;
        survey->metadata |= metadata ? disk : 0;
        survey->trailing |= has(survey->label.trailing, seat) ? disk : 0;
        survey->voters |= role == SEAT_SPARED || metadata ? 0 : disk;
        survey->draining |= role == SEAT_DRAINING ? disk : 0;
        survey->mirrors |= has(survey->label.mirrors, seat) ? disk : 0;
        survey->dead += !disk && role != SEAT_SPARED && !metadata;
    }
}

static void match_shards(const struct survey *survey, struct found_stripe *stripe,
                         const uint8_t *seats, uint64_t bad)
{
    for (unsigned node = 0; node < stripe->n; node++)
        stripe->housed |= disk_in_seat(survey, seats[node]) & survey->scene.plugged ? bit(node) : 0;
    for (size_t i = 0; i < survey->shard_count; i++) {
        const struct found_shard *shard = &survey->shards[i];
        if (shard->serial != stripe->serial || shard->node >= stripe->n)
            continue;
        uint64_t good = shard->rotten ? 0 : bit(shard->node);
        stripe->existing |= good;
        stripe->seated |=
            has(disk_in_seat(survey, seats[shard->node]), shard->disk) ? good & ~bad : 0;
        stripe->reachable |= has(survey->scene.plugged, shard->disk) ? bit(shard->node) : 0;
    }
}

static const char *read_stripes(struct survey *survey)
{
    sqlite3_stmt *query;
    sqlite3_prepare_v2(survey->database,
                       "SELECT id, serial, n, k, members, bad FROM stripe WHERE live ORDER BY id",
                       -1, &query, NULL);
    int result;
    while ((result = sqlite3_step(query)) == SQLITE_ROW) {
        struct found_stripe stripe = {.id = (uint64_t)sqlite3_column_int64(query, 0),
                                      .serial = (uint64_t)sqlite3_column_int64(query, 1),
                                      .n = (unsigned)sqlite3_column_int(query, 2),
                                      .k = (unsigned)sqlite3_column_int(query, 3)};
        if (stripe.serial)
            match_shards(survey, &stripe, sqlite3_column_blob(query, 4),
                         (uint64_t)sqlite3_column_int64(query, 5));
        survey->stripes =
            must_have(reallocarray(survey->stripes, survey->stripe_count + 1, sizeof stripe));
        survey->stripes[survey->stripe_count++] = stripe;
    }
    sqlite3_finalize(query);
    return result == SQLITE_DONE ? NULL : "the table of stripes cannot be read";
}

const char *survey_take(struct survey *survey, struct sim *snapshot, const struct scene *scene)
{
    *survey = (struct survey){.sim = snapshot, .scene = *scene};
    if (!read_disks(survey))
        return "no disk has a label";
    find_members(survey);
    const char *fault = survey_open_database(survey);
    return fault ? fault : read_stripes(survey);
}

void survey_release(struct survey *survey)
{
    if (!survey->sim)
        return;
    struct io *io = sim_io(survey->sim);
    for (unsigned disk = 0; disk < survey->scene.disks; disk++)
        io->close(io, survey->disks[disk].root);
    sim_free(survey->sim);
    sqlite3_close(survey->database);
    free(survey->pages);
    free(survey->shards);
    free(survey->stripes);
    survey->sim = NULL;
}

const struct found_stripe *survey_stripe(const struct survey *survey, uint64_t id)
{
    for (size_t i = 0; i < survey->stripe_count; i++)
        if (survey->stripes[i].id == id)
            return &survey->stripes[i];
    return NULL;
}
