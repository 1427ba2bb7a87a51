/* Large stripes in many layouts: reading, decoding in slices, rebuilding, scrubbing and merging. */
#include <unistd.h>

#include "fs/files/files.h"
#include "fs/volume/private.h"
#include "tests/faults/rig.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

#define FILE_BYTES (7 * MIB + 12345)

static const struct stripe_sizes narrow = {128 * KIB, 1024 * KIB, 8 * KIB, 64, UINT64_MAX},
                                 wide = {128 * KIB, 1024 * KIB, 256 * KIB, 64, UINT64_MAX},
                                 sliced = {128 * KIB, 1024 * KIB, 8 * KIB, 64, 256 * KIB},
                                 small = {64 * KIB, 64 * KIB, 8 * KIB, 64, UINT64_MAX};

/* Among them Reed-Solomon, a last group that is short, and data that ends within a node. */
static const struct clrgc_layout layouts[] = {
    {CLRGC_MSR, 6, 4, 5},   {CLRGC_MSR, 5, 3, 3},  {CLRGC_MSR, 7, 4, 6},
    {CLRGC_MSR, 12, 8, 10}, {CLRGC_RGC, 12, 8, 9}, {CLRGC_RGC, 15, 9, 11},
};

static struct rig rig;
static uint64_t inode;
static uint8_t written[FILE_BYTES];

static void mount_with(const struct stripe_sizes *sizes)
{
    rig_must(&rig, !rig.volume || rig_close(&rig));
    rig.options.sizes = sizes;
    rig_must(&rig, !volume_open(&rig.options, &rig.volume, &rig.why));
}

static void make_file(struct clrgc_layout layout, const struct stripe_sizes *sizes, size_t per_sync)
{
    struct stat made;
    rig_create(&rig, &(struct setup){layout, layout.n, layout.n, 64 * MIB, 1}, rig_seed());
    rig.options.commit_ms = 600 * 1000;
    rig.options.tick_ms = 20;
    mount_with(sizes);
    seed_fill(&rig.seed, written, sizeof written);
    assert_ok(files_make(volume_files(rig.volume), FILES_ROOT, "file",
                         &(struct files_new){.mode = S_IFREG | 0600}, &made));
    inode = made.st_ino;
    for (size_t at = 0; at < FILE_BYTES; at += per_sync) {
        size_t length = least(per_sync, FILE_BYTES - at);
        assert_int_equal(files_write(volume_files(rig.volume), inode, at, length, written + at),
                         length);
        assert_ok(volume_sync(rig.volume));
    }
}

static void read_range(uint64_t from, uint64_t length)
{
    static uint8_t bytes[FILE_BYTES];
    length = least(length, FILE_BYTES - from);
    assert_int_equal(files_read(volume_files(rig.volume), inode, from, length, bytes, NULL, NULL),
                     length);
    assert_memory_equal(bytes, written + from, length);
}

/* Anywhere, and then in order, which reads ahead. */
static void read_file(void)
{
    for (int i = 0; i < 16; i++)
        read_range(seed_below(&rig.seed, FILE_BYTES), 1 + seed_below(&rig.seed, 256U << i % 12));
    for (uint64_t at = 0; at < FILE_BYTES; at += 512 * KIB)
        read_range(at, 512 * KIB);
}

static int note_largest(void *context, const struct stripe *stripe)
{
    struct stripe *largest = context;
    if (stripe->subchunk > largest->subchunk)
        *largest = *stripe;
    return 0;
}

static struct stripe largest_stripe(void)
{
    struct stripe largest = {0};
    assert_ok(
        stripes_walk(rig.volume->stripes, STRIPES_BY_ID, &(uint64_t){0}, note_largest, &largest));
    assert_int_not_equal(largest.segment, 0);
    return largest;
}

static void finish(void)
{
    rig_must(&rig, rig_close(&rig) && rig_check(&rig) && rig_destroy(&rig));
}

static void swap_and_heal(unsigned disks)
{
    rig_lose(&rig, disks);
    volume_probe(rig.volume);
    read_file();
    FOR_EACH (disk, disks)
        sim_swap(rig.sim, disk);
    rig_must(&rig, rig_heal(&rig));
}

static uint64_t scrub_finds(void)
{
    uint64_t found = 0;
    rig_must(&rig, !volume_scrub(rig.volume, &rig.why) && rig_heal(&rig));
    struct status *status = rig_status(&rig);
    for (size_t i = 0; i < status->member_count; i++)
        found += status->members[i].checksum_errors;
    status_free(status);
    return found;
}

static void every_layout_reads_and_rebuilds_them_whole_and_in_slices(void **state UNUSED)
{
    for (size_t i = 0; i < COUNT(layouts); i += rig_share(100) < 100 ? 4 : 1) {
        unsigned r = layouts[i].n - layouts[i].k;
        const struct stripe_sizes *sizes = (i + rig_seed()) % 2 ? &narrow : &wide;
        make_file(layouts[i], sizes, FILE_BYTES);
        struct stripe stripe = largest_stripe();
        read_file();
        swap_and_heal(1U << stripe.seats[0]);
        mount_with(&sliced);
        swap_and_heal(1U << stripe.seats[1]);
        swap_and_heal(rig_choose(&rig, 0, r));
        assert_int_equal(scrub_finds(), 0);

        /* What was rebuilt must now stand in for others. */
        rig_lose(&rig, rig_choose(&rig, 1U << stripe.seats[0] | 1U << stripe.seats[1], r));
        mount_with(&stripe_usual_sizes);
        read_file();
        finish();
    }
}

static void rot(const struct stripe *stripe, unsigned node, uint64_t at)
{
    char name[SHARD_NAME_MAX];
    shard_file_name(members_label(rig.volume->members)->seats[stripe->seats[node]].member,
                    stripe->serial, node, false, name);
    assert_true(sim_rot(rig.sim, stripe->seats[node], name, at, &(uint64_t){0}));
}

static struct shard shard_of(const struct stripe *stripe)
{
    return stripe_shard(0, stripe, stripe_coder(rig.volume->stripes, stripe), 0);
}

static void scrub_finds_rot_in_every_part_of_a_later_segment(void **state UNUSED)
{
    make_file(layouts[0], &narrow, FILE_BYTES);
    struct stripe stripe = largest_stripe();
    struct shard shard = shard_of(&stripe);
    uint64_t head = shard_head_at(&shard, shard_segment_count(&shard) - 1);
    const uint64_t places[] = {head + 48, head + SHARD_HEADER, head + SHARD_BLOCK - 8,
                               shard_file_size(&shard) - 8};
    for (unsigned i = 0; i < COUNT(places); i++) {
        rot(&stripe, i + 1, places[i]);
        assert_int_equal(scrub_finds(), i + 1);
    }
    assert_int_equal(scrub_finds(), COUNT(places));
    read_file();
    finish();
}

static void bad_blocks_in_every_shard_lose_nothing_if_their_offsets_differ(void **state UNUSED)
{
    make_file(layouts[0], &wide, FILE_BYTES);
    struct stripe stripe = largest_stripe();
    struct shard shard = shard_of(&stripe);
    for (unsigned node = 0; node < stripe.n; node++)
        rot(&stripe, node, shard_block_at(&shard, node));
    assert_int_equal(scrub_finds(), stripe.n);
    assert_int_equal(scrub_finds(), stripe.n);
    read_file();
    finish();
}

static struct status *merged(void)
{
    for (int waited = 0;; waited++, usleep(1000)) {
        struct status *status = rig_status(&rig);
        if (!status->unmerged_bytes && status->settled)
            return status;
        status_free(status);
        assert_true(waited < 60000);
    }
}

static void small_stripes_are_merged_in_idle_time_and_then_the_disks_rest(void **state UNUSED)
{
    make_file(layouts[0], &stripe_usual_sizes, 512 * KIB);
    rig.options.read_only = true;
    mount_with(&narrow);
    struct status *status = rig_status(&rig);
    assert_int_equal(status->stripes, 15);
    assert_in_range(status->unmerged_bytes, FILE_BYTES, FILE_BYTES + 128 * KIB);
    status_free(status);

    rig.options.read_only = false;
    mount_with(&narrow);
    status = merged();
    assert_int_equal(status->stripes, 4);
    status_free(status);
    largest_stripe();
    rig.options.atime = FILES_NOATIME;
    mount_with(&narrow);
    usleep(20 * 1000 * (unsigned)rig.options.tick_ms);
    status = merged();
    assert_int_equal(status->tasks[TASK_COMPACT].runs, 0);
    status_free(status);
    read_file();
    finish();
}

static void a_rebuild_syncs_its_folder_once_for_many_shards(void **state UNUSED)
{
    make_file(layouts[0], &small, FILE_BYTES);
    rig.options.tick_ms = 1000;
    mount_with(&small);
    rig_must(&rig, rig_settle(&rig));
    struct status *status = rig_status(&rig);
    uint64_t stripes = status->stripes, before = sim_syncs(rig.sim, SIM_SYNC_SHARD_FOLDER);
    status_free(status);
    sim_swap(rig.sim, 5);
    rig_must(&rig, rig_heal(&rig));
    assert_in_range(sim_syncs(rig.sim, SIM_SYNC_SHARD_FOLDER) - before, 1, stripes / 3);
    finish();
}

static void three_stripes_in_a_row_spread_their_data_evenly_and_six_their_nodes(void **state UNUSED)
{
    struct stripe rows[6];
    uint64_t nodes[6] = {0}, data[6] = {0};
    make_file(layouts[0], &small, FILE_BYTES);
    int count = stripe_list(journal_lock(rig.volume->journal), STRIPES_BY_SERIAL, 0, rows, 6);
    journal_unlock(rig.volume->journal);
    assert_int_equal(count, 6);
    for (unsigned i = 0; i < 6; i++) {
        for (unsigned node = 0; node < 6; node++) {
            nodes[rows[i].seats[node]] |= bit(node);
            data[rows[i].seats[node]] += i < 3 && node < 4;
        }
    }
    for (unsigned seat = 0; seat < 6; seat++) {
        assert_int_equal(nodes[seat], 0x3f);
        assert_int_equal(data[seat], 2);
    }
    finish();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_layout_reads_and_rebuilds_them_whole_and_in_slices),
        cmocka_unit_test(scrub_finds_rot_in_every_part_of_a_later_segment),
        cmocka_unit_test(bad_blocks_in_every_shard_lose_nothing_if_their_offsets_differ),
        cmocka_unit_test(small_stripes_are_merged_in_idle_time_and_then_the_disks_rest),
        cmocka_unit_test(three_stripes_in_a_row_spread_their_data_evenly_and_six_their_nodes),
        cmocka_unit_test(a_rebuild_syncs_its_folder_once_for_many_shards),
    };
    return RUN_TESTS(tests, argc, argv);
}
