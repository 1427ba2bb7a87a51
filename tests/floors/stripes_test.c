/* The stripes on a journal and members alone. The extents belong to no file. */
#include "fs/stripes/stripes.h"
#include "tests/floors/ground.h"
#include "tests/support/seed.h"

static struct members *members;
static struct journal *journal;
static struct stripes *stripes;
static uint8_t written[200 * KIB];

static void close_floors(void)
{
    stripes_free(stripes);
    journal_free(journal);
    members_free(members);
}

static void open_floors(void)
{
    members = ground_assemble();
    assert_ok(journal_load(members, MIB, FALLBACK_NONE, &journal, &why));
    assert_ok(stripes_new(members, journal,
                          (struct stripes_config){64 * MIB, CLRGC_KERNEL_AUTO, &stripe_usual_sizes},
                          &stripes));
    assert_ok(stripes_load(stripes));
    members_start(members);
}

static void make_floors(void)
{
    members = ground_found();
    assert_ok(journal_create(members, &journal));
    assert_ok(inode_insert(journal_lock(journal), &(struct inode){.links = 1}, NULL));
    journal_unlock(journal);
    assert_ok(journal_tidy(journal));
    stripes = NULL;
    close_floors();
    open_floors();
    seed_fill(&(uint64_t){1}, written, sizeof written);
}

static int append(uint64_t inode, uint64_t start, uint64_t length)
{
    struct meta *meta;
    struct write write = {inode, start, length, .bytes = written};
    int error = stripes_begin_write(stripes, &meta);
    if (error)
        return error;
    return stripes_append(stripes, &write);
}

static int write_at(uint64_t start, uint64_t length, struct extent *extent)
{
    int error = append(INODE_ROOT, start, length);
    if (error || (error = stripes_enter(stripes, INODE_ROOT)))
        return error;
    assert_int_equal(
        extent_list(journal_lock(journal), INODE_ROOT, start, start + length, extent, 1), 1);
    journal_unlock(journal);
    extent_clip(extent, start, start + length);
    return 0;
}

static struct stripe row_of(const struct extent *extent)
{
    struct stripe stripe;
    assert_ok(stripe_get(journal_lock(journal), extent->stripe, &stripe));
    journal_unlock(journal);
    return stripe;
}

static int read_back(const struct extent *extent)
{
    static uint8_t bytes[sizeof written];
    struct stripe stripe = row_of(extent);
    int error = stripes_read(stripes, &stripe, extent, bytes, NULL, NULL);
    if (!error)
        assert_memory_equal(bytes, written, extent->length);
    return error;
}

static void set_states(uint64_t seats, enum sim_state state)
{
    FOR_EACH (seat, seats)
        sim_set_state(sim, seat, state);
    members_probe(members);
}

static void bytes_come_back_from_memory_from_the_database_and_from_k_shards(void **state UNUSED)
{
    struct extent extent = {0};
    make_floors();
    assert_ok(write_at(0, 5000, &extent) || read_back(&extent) || journal_commit(journal));
    close_floors();
    open_floors();
    assert_int_equal(row_of(&extent).serial, 0);
    assert_ok(read_back(&extent) || stripes_sync(stripes));

    struct stripe stripe = row_of(&extent);
    assert_int_not_equal(stripe.serial, 0);
    set_states(stripe_seats(&stripe, 0x3), SIM_ABSENT);
    assert_ok(read_back(&extent));
    set_states(stripe_seats(&stripe, 0x4), SIM_ABSENT);
    assert_int_equal(read_back(&extent), -EIO);
    close_floors();
}

static void staged_bytes_stay_in_the_database_while_their_stripe_lacks_a_shard(void **state UNUSED)
{
    struct extent extent = {0};
    make_floors();
    assert_ok(write_at(0, 5000, &extent) || journal_commit(journal));
    set_states(0x1, SIM_ABSENT);
    assert_ok(stripes_sync(stripes));
    struct stripe stripe = row_of(&extent);
    assert_true(stripe_is_retained(stripes, &stripe));
    uint64_t mirrors = members_standing(members)->mirrors;
    set_states(ALL_SEATS & ~bit(next_in(mirrors, 0)), SIM_ABSENT);
    assert_ok(read_back(&extent));
    close_floors();
}

static void full_disks_refuse_a_write_and_get_their_space_back(void **state UNUSED)
{
    struct extent extent = {0};
    struct meta *meta;
    uint64_t total, before, after, size = 0;
    make_floors();
    stripes_space(stripes, &total, &before);
    int error;
    while (!(error = write_at(size, sizeof written, &extent)))
        size += extent.length;
    assert_int_equal(error, -ENOSPC);
    assert_in_range(size, before / 10 * 9, before / 10 * 11);
    assert_ok(stripes_sync(stripes));

    for (int found = 1; found;) {
        assert_ok(journal_begin(journal, ACCESS_FREE, &meta));
        found = extent_before(meta, 1, 0, INT64_MAX, &extent);
        assert_ok(journal_end(journal, found ? extent_cut(meta, &extent, 0, INT64_MAX) : 0));
    }
    assert_ok(stripes_sync(stripes));
    stripes_space(stripes, &total, &after);
    assert_in_range(after, before / 100 * 98, before);
    assert_in_range(sim_usage(sim, 0), 0, MIB);
    close_floors();
}

struct meddling {
    struct extent later;
    unsigned visits;
};

static bool any_cohort(void *context UNUSED, const struct cohort *cohort UNUSED)
{
    return true;
}

static int thin_out_the_later(void *context, const struct stripe *stripe UNUSED)
{
    struct meddling *meddling = context;
    struct meta *meta;
    if (meddling->visits++)
        return 0;
    uint64_t filed = row_of(&meddling->later).filed;
    assert_ok(journal_begin(journal, ACCESS_FREE, &meta));
    assert_ok(journal_end(
        journal, extent_cut(meta, &meddling->later, meddling->later.start + 100, INT64_MAX)));
    assert_ok(stripes_sync(stripes));
    assert_int_not_equal(row_of(&meddling->later).filed, filed);
    return 0;
}

static void a_walk_finds_a_stripe_that_changes_its_cohort_meanwhile(void **state UNUSED)
{
    struct meddling meddling = {0};
    make_floors();
    for (uint64_t start = 0; start <= MIB; start += MIB)
        assert_ok(write_at(start, sizeof written, &meddling.later) || stripes_sync(stripes));
    assert_ok(
        stripes_walk_cohorts(stripes, any_cohort, &(uint64_t){0}, thin_out_the_later, &meddling));
    assert_int_equal(meddling.visits, 2);
    close_floors();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        GROUND_TEST(bytes_come_back_from_memory_from_the_database_and_from_k_shards),
        GROUND_TEST(staged_bytes_stay_in_the_database_while_their_stripe_lacks_a_shard),
        GROUND_TEST(full_disks_refuse_a_write_and_get_their_space_back),
        GROUND_TEST(a_walk_finds_a_stripe_that_changes_its_cohort_meanwhile),
    };
    return RUN_TESTS(tests, argc, argv);
}
