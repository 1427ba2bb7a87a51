/* A database that is damaged alike on every mirror gives errors, never a crash or a hang. */
#include <errno.h>
#include <unistd.h>

#include "fs/members/label.h"
#include "fs/volume/check.h"
#include "fs/volume/private.h"
#include "meta/record.h"
#include "tests/faults/scenarios.h"
#include "tests/support/seed.h"
#include "tests/support/testing.h"

static uint64_t read_key(struct io *io, int root)
{
    static uint8_t bytes[LABEL_MAX_BYTES];
    static struct label label;
    int file = io->open(io, root, "label", IO_READ);
    ssize_t length = io->read(io, file, &(struct iovec){bytes, sizeof bytes}, 1, 0);
    io->close(io, file);
    assert_int_equal(label_decode(bytes, (size_t)length, &label), 0);
    return label_key(&label);
}

/* Pages are mostly unused, so this looks for bytes that are not. */
static void garble(uint8_t *page, uint64_t *seed)
{
    static const uint8_t edges[] = {0, 1, 2, 6, 8, 9, 0x7f, 0x80, 0xff};
    for (size_t left = 1 + seed_below(seed, 4); left; left--) {
        size_t at = 0;
        for (int tries = 0; tries < 2000 && (!tries || !page[at]); tries++)
            at = seed_below(seed, PAGE_BYTES - PAGE_TRAILER);
        page[at] =
            seed_below(seed, 2) ? edges[seed_below(seed, COUNT(edges))] : (uint8_t)seed_next(seed);
    }
}

static void damage_mirror(struct io *io, int root, uint64_t seed, bool restamp)
{
    uint8_t page[PAGE_BYTES];
    int file = io->open(io, root, "meta.db", IO_WRITE);
    if (file == -ENOENT)
        return;
    size_t index = seed_below(&seed, (size_t)io->size(io, file) / PAGE_BYTES);
    assert_int_equal(io_read_all(io, file, page, sizeof page, index * PAGE_BYTES), 0);
    garble(page, &seed);
    if (restamp)
        page_stamp(read_key(io, root), (uint32_t)index + 1, page_sequence(page), page);
    assert_int_equal(io_write_all(io, file, page, sizeof page, index * PAGE_BYTES), 0);
    io->close(io, file);
}

static void damage(struct rig *rig, uint64_t seed, bool restamp)
{
    struct io *io = sim_io(rig->sim);
    struct io_place place;
    for (unsigned disk = 0; disk < rig->setup.members; disk++) {
        int root = io->attach(io, sim_paths()[disk], &place);
        damage_mirror(io, root, seed, restamp);
        io->close(io, root);
    }
}

static void count_finding(void *context, const char *finding)
{
    (void)finding;
    ++*(size_t *)context;
}

static bool fsck_objects(struct rig *rig, bool read_only)
{
    struct volume_options options = rig->options;
    struct check_report report;
    size_t findings = 0;
    options.read_only = read_only;
    return check_volume(&options, count_finding, &findings, &report, &rig->why) || findings;
}

/* Whatever the answers are: nothing can tell a forged page from a true one. */
static void exercise(struct rig *rig)
{
    rig_open(rig);
    if (!rig->volume)
        return;
    volume_scrub(rig->volume, &rig->why);
    volume_compact(rig->volume, &rig->why);
    for (int step = 0; step < 20; step++)
        rig_step(rig, STEP_ANY);
    usleep(5000);
    rig_close(rig);
}

static void try_damages(bool restamp, size_t count)
{
    struct rig prepared, rig;
    size_t noticed = 0;
    assert_true(scenario_prepare(&prepared, &rig_msr4, rig_seed()));
    for (uint64_t seed = rig_seed(); seed < rig_seed() + count; seed++) {
        rig_copy(&rig, &prepared);
        damage(&rig, seed, restamp);
        noticed += fsck_objects(&rig, true);
        if (seed % 3 == 0)
            rig_lose(&rig, rig_choose(&rig, 0, 1));
        if (restamp)
            exercise(&rig);
        else if (!(rig_open(&rig) && rig_work(&rig, 20)) && !rig.refused)
            fail_msg("seed %ju: %s", (uintmax_t)seed, rig.why.text);
        if (!rig.volume)
            fsck_objects(&rig, false);
        assert_true(rig_destroy(&rig));
    }
    print_message("fsck objects to %zu of %zu damaged databases\n", noticed, count);
    assert_true(rig_destroy(&prepared));
    assert_true(noticed > count / 4);
}

static void a_page_that_is_bad_everywhere_gives_errors_but_no_wrong_answer(void **state UNUSED)
{
    try_damages(false, soaking() ? 300 : rig_share(20) + 4);
}

static void a_damaged_page_with_a_valid_checksum_crashes_nothing(void **state UNUSED)
{
    try_damages(true, soaking() ? 2000 : rig_share(40) + 4);
}

/* Twice makes it good again. */
static void flip_last_page(struct rig *rig)
{
    struct io *io = sim_io(rig->sim);
    struct io_place place;
    for (unsigned disk = 0; disk < rig->setup.members; disk++) {
        int root = io->attach(io, sim_paths()[disk], &place);
        int file = io->open(io, root, "meta.db", IO_READ);
        if (file >= 0) {
            uint64_t at = (uint64_t)io->size(io, file) - PAGE_BYTES;
            assert_true(sim_rot(rig->sim, disk, "meta.db", at, &(uint64_t){0}));
            io->close(io, file);
        }
        io->close(io, root);
    }
}

static void scrub_until_pages_are(struct rig *rig, bool lost)
{
    volume_scrub(rig->volume, &rig->why);
    for (int tries = 0; mirrors_have_lost_pages(rig->volume->journal) != lost; tries++) {
        assert_true(tries < 6000);
        usleep(10000);
    }
}

static void a_page_that_can_be_read_again_is_no_longer_called_lost(void **state UNUSED)
{
    struct rig rig;
    assert_true(scenario_prepare(&rig, &rig_msr4, rig_seed()));
    rig_must(&rig, rig_open(&rig));
    flip_last_page(&rig);
    scrub_until_pages_are(&rig, true);
    flip_last_page(&rig);
    scrub_until_pages_are(&rig, false);
    rig_must(&rig, rig_close(&rig) && rig_check(&rig));
    assert_true(rig_destroy(&rig));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_page_that_is_bad_everywhere_gives_errors_but_no_wrong_answer),
        cmocka_unit_test(a_damaged_page_with_a_valid_checksum_crashes_nothing),
        cmocka_unit_test(a_page_that_can_be_read_again_is_no_longer_called_lost),
    };
    return RUN_TESTS(tests, argc, argv);
}
