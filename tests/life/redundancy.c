/*
 * Judges from the disks alone that no acknowledged byte lacks more shards than its excuse. An
 * excuse shrinks as soon as the shards are seen to be there, so what was healed must stay so.
 */
#include "tests/life/steps.h"

#include "meta/era.h"
#include <inttypes.h>

static void remove_shard(const struct survey *survey, struct sim *copy,
                         const struct found_shard *shard)
{
    struct io *io = sim_io(copy);
    int root = io->attach(io, sim_path_of(survey->sim, shard->disk), &(struct io_place){0});
    io->remove(io, root, shard->name, false);
    io->close(io, root);
}

static struct volume *rescue(struct life *life, struct sim *copy, uint64_t disks)
{
    const char *paths[SIM_MAX_DISKS];
    struct volume_options options;
    struct volume *volume;
    struct problem why;
    volume_default_options(&options);
    options.io = sim_io(copy);
    options.paths = paths;
    options.rescue = true;
    options.memory = VOLUME_MIN_MEMORY;
    FOR_EACH (disk, disks)
        paths[options.path_count++] = sim_path_of(copy, disk);
    if (volume_open(&options, &volume, &why))
        life_fail(life, "data is lost: disks 0x%" PRIx64 " do not mount: %s", disks, why.text);
    return volume;
}

static uint64_t used_disks(const struct survey *survey)
{
    return (bit(survey->scene.disks) - 1) & ~survey->blank;
}

struct piece {
    uint64_t start, length;
    const struct found_stripe *stripe;
};

/* Bytes that were staged may have a copy in the database, which needs no shard. */
static bool has_other_copy(struct life *life, const struct file *file, const struct piece *piece)
{
    static uint8_t bytes[MODEL_FILE_MAX];
    const struct survey *survey = &life->survey;
    struct sim *copy = sim_kill(survey->sim);
    for (size_t i = 0; i < survey->shard_count; i++)
        if (survey->shards[i].serial == piece->stripe->serial)
            remove_shard(survey, copy, &survey->shards[i]);
    struct volume *volume = rescue(life, copy, used_disks(survey));
    ssize_t got = files_read(volume_files(volume), id_in(id_snapshot(file->root), file->inode),
                             piece->start, piece->length, bytes, NULL, NULL);
    volume_close(volume);
    sim_free(copy);
    return got == (ssize_t)piece->length &&
           (file->state != FILE_ACKNOWLEDGED ||
            memcmp(bytes, file->now.bytes + piece->start, piece->length) == 0);
}

/* The first run of its blocks that lack more shards than their excuse. It may be empty. */
static struct piece unexcused_part(const struct file *file, const struct piece *piece)
{
    const struct found_stripe *stripe = piece->stripe;
    uint64_t good = count_of(stripe->existing), from = piece->start, end = from + piece->length;
    uint64_t lack = good < stripe->k ? UINT64_MAX : stripe->n - good;
    while (from < end && file->excuses[from / MODEL_BLOCK] >= lack)
        from = round_up(from + 1, MODEL_BLOCK);
    uint64_t to = from;
    while (to < end && file->excuses[to / MODEL_BLOCK] < lack)
        to = round_up(to + 1, MODEL_BLOCK);
    return (struct piece){from, less(least(to, end), from), stripe};
}

/* Looking for another copy takes a mount, so one piece stands for all of its stripe. */
static void check_piece(struct life *life, const struct file *file, const struct piece *piece,
                        uint64_t *copied)
{
    const struct found_stripe *stripe = piece->stripe;
    if (!stripe->serial) {
        life->staged = stripe->id;
        return;
    }
    struct piece part = unexcused_part(file, piece);
    if (!part.length || *copied == stripe->id)
        return;
    if (!has_other_copy(life, file, &part))
        life_fail(life,
                  "redundancy is lost: f%u at %" PRIu64 " has %u of %u shards (nodes 0x%" PRIx64
                  " of stripe %" PRIu64 ", serial %" PRIx64 "%s), and faults explain %u",
                  file->number, part.start, count_of(stripe->existing), stripe->n, stripe->existing,
                  stripe->id, stripe->serial, stripe->id == life->staged ? ", once staged" : "",
                  file->excuses[part.start / MODEL_BLOCK]);
    *copied = stripe->id;
}

/* Raises each of its blocks in `lacking` to the shards that are not in their proper place. */
static void note_lacking(const struct piece *piece, uint8_t *lacking)
{
    const struct found_stripe *stripe = piece->stripe;
    unsigned lack = stripe->serial ? stripe->n - count_of(stripe->seated) : UINT8_MAX;
    for (size_t block = piece->start / MODEL_BLOCK;
         block * MODEL_BLOCK < piece->start + piece->length; block++)
        lacking[block] = (uint8_t)most(lacking[block], lack);
}

static sqlite3_stmt *ask(struct life *life, const char *sql, const struct file *file)
{
    sqlite3_stmt *query;
    if (sqlite3_prepare_v2(life->survey.database, sql, -1, &query, NULL))
        life_fail(life, "metadata is lost: %s", sqlite3_errmsg(life->survey.database));
    sqlite3_bind_int64(query, 1, (sqlite3_int64)file->inode);
    sqlite3_bind_int64(query, 2, (sqlite3_int64)id_snapshot(file->root));
    return query;
}

static void check_size(struct life *life, const struct file *file)
{
    sqlite3_stmt *query = ask(life, "SELECT size FROM inode WHERE id = ? AND links", file);
    if (sqlite3_step(query) != SQLITE_ROW ||
        (size_t)sqlite3_column_int64(query, 0) != file->now.size)
        life_fail(life, "metadata is lost: the disks lack f%u as it was acknowledged",
                  file->number);
    sqlite3_finalize(query);
}

static void check_file(struct life *life, struct file *file, bool lasting, uint64_t *copied)
{
    uint8_t lacking[MODEL_BLOCKS] = {0};
    if (file->state == FILE_ACKNOWLEDGED && file->root == FILES_ROOT)
        check_size(life, file);
    sqlite3_stmt *query = ask(life,
                              "SELECT start, length, stripe FROM extent WHERE inode = ?1 AND (NOT "
                              "?2 OR born < ?2) UNION ALL"
                              " SELECT start, length, stripe FROM past_extent WHERE inode = ?1 AND "
                              "born < ?2 AND until >= ?2",
                              file);
    while (sqlite3_step(query) == SQLITE_ROW) {
        struct piece piece = {
            (uint64_t)sqlite3_column_int64(query, 0), (uint64_t)sqlite3_column_int64(query, 1),
            survey_stripe(&life->survey, (uint64_t)sqlite3_column_int64(query, 2))};
        if (!piece.stripe || piece.start + piece.length > MODEL_FILE_MAX)
            life_fail(life, "data is lost: f%u has an extent that leads nowhere", file->number);
        check_piece(life, file, &piece, copied);
        note_lacking(&piece, lacking);
    }
    if (sqlite3_finalize(query))
        life_fail(life, "metadata is lost: the extents of f%u cannot be read", file->number);
    for (size_t block = 0; lasting && file->state == FILE_ACKNOWLEDGED && block < MODEL_BLOCKS;
         block++)
        file->excuses[block] = (uint8_t)least(file->excuses[block], lacking[block]);
}

static void check_model(struct life *life, struct model *model, bool lasting, uint64_t *copied)
{
    for (struct file *file = model->files; file < model->files + MODEL_FILES; file++)
        if (file->now.exists && (file->state == FILE_ACKNOWLEDGED || file->before.exists))
            check_file(life, file, lasting, copied);
}

/* The compactor may be about to move bytes into that stripe. */
static bool has_rot_in_unnamed_stripe(const struct survey *survey)
{
    for (const struct found_shard *shard = survey->shards;
         shard < survey->shards + survey->shard_count; shard++) {
        bool named = !shard->rotten;
        for (size_t i = 0; !named && i < survey->stripe_count; i++)
            named = survey->stripes[i].serial == shard->serial;
        if (!named)
            return true;
    }
    return false;
}

/* An excuse shrinks only on evidence that no crash can take back. */
void check_redundancy(struct life *life)
{
    size_t kind = life_draw(life, 4);
    life_survey_copy(life, kind == 0   ? sim_kill(life->sim)
                           : kind == 1 ? sim_cut_power(life->sim, seed_next(&life->seed))
                                       : sim_keep_synced(life->sim));
    model_excuse_changes(&life->model, life->out + life->losses);
    bool lasting = kind > 1 && life->survey.current == life->survey.mirrors &&
                   !has_rot_in_unnamed_stripe(&life->survey);
    uint64_t copied = 0;
    check_model(life, &life->model, lasting, &copied);
    for (unsigned i = 0; i < LIFE_SNAPSHOTS; i++)
        if (life->snapshots[i].state == SNAPSHOT_SURE)
            check_model(life, &life->snapshots[i].model, lasting, &copied);
}

/* Whole disks can go only while the mirrors and the members are as many as the layout wants. */
static bool can_lose_disks(const struct life *life)
{
    const struct survey *survey = &life->survey;
    return !life->needs_scrub && !survey->dead && count_of(survey->current) > life->r &&
           survey->current == survey->mirrors && used_disks(survey) == survey->members;
}

/* It may turn to former members only once it has found those shards gone. */
static void read_rescued(struct life *life, struct volume *volume, uint64_t lost)
{
    struct problem why;
    for (uint64_t deadline = life_deadline(); work_read_all(life, volume, &why);) {
        volume_probe(volume);
        if (life_pause(deadline))
            continue;
        life->volume = volume; /* for its status */
        life_status(life);
        life_fail(life, "data is lost without the shards of disks 0x%" PRIx64 ": %s", lost,
                  why.text);
    }
}

/* Reads everything after a power cut, with all disks but as many as the excuses leave to spare. */
void step_rescue(struct life *life)
{
    life_survey_copy(life, sim_cut_power(life->sim, seed_next(&life->seed)));
    model_excuse_changes(&life->model, life->out + life->losses);
    const struct survey *survey = &life->survey;
    uint64_t disks = used_disks(survey), lost = 0;
    for (uint64_t i = less(
             life->r, most(model_largest_excuse(&life->model), snapshots_largest_excuse(life)));
         i; i--)
        lost |= life_draw_from(life, disks & ~lost);
    struct sim *copy = sim_kill(survey->sim);
    for (size_t i = 0; i < survey->shard_count; i++)
        if (has(lost, survey->shards[i].disk))
            remove_shard(survey, copy, &survey->shards[i]);
    struct volume *volume = rescue(life, copy, can_lose_disks(life) ? disks & ~lost : disks);
    read_rescued(life, volume, lost);
    volume_close(volume);
    sim_free(copy);
}
