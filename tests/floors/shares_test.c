/* Shared bytes beside a bytewise count, on a journal whose attempts are often taken back. */
#include "fs/journal/journal.h"
#include "meta/consistency.h"
#include "meta/extent_change.h"
#include "meta/query.h"
#include "meta/stripe.h"
#include "tests/floors/ground.h"
#include "tests/support/seed.h"

#define BYTES 2048
#define FILES 6
#define CACHE (40 * KIB)

static struct members *members;
static struct journal *journal;
static uint64_t stripe, seed = 1, taken_back;
static bool mapped[FILES][BYTES]; /* each byte of a file lies at the same place in the stripe */

static void open_floors(void)
{
    members = ground_assemble();
    assert_ok(journal_load(members, CACHE, FALLBACK_NONE, &journal, &why));
    members_start(members);
}

static void close_floors(void)
{
    assert_ok(journal_tidy(journal));
    journal_free(journal);
    members_free(members);
}

typedef int work_fn(struct meta *meta, unsigned file, uint64_t from, uint64_t to);

static int attempt(work_fn *work, unsigned file, uint64_t from, uint64_t to)
{
    for (;; taken_back++) {
        struct meta *meta;
        assert_ok(journal_begin(journal, ACCESS_GROW, &meta));
        journal_attempt(journal);
        int result = journal_finish(journal, work(meta, file, from, to));
        if (result != JOURNAL_AGAIN) {
            assert_true(result >= 0);
            return result;
        }
    }
}

static int cut(struct meta *meta, unsigned file, uint64_t from, uint64_t to)
{
    struct extent extent;
    int found;
    while ((found = extent_list(meta, file, from, to, &extent, 1)) > 0)
        if ((found = extent_cut(meta, &extent, from, to)))
            break;
    return found;
}

static int copy(struct meta *meta, unsigned file, uint64_t from, uint64_t to)
{
    return error_of(
        extent_add(meta, &(struct extent){file, from, to - from, stripe, from}, SHARE_COPIED));
}

static int catch_up(struct meta *meta, unsigned file UNUSED, uint64_t from UNUSED,
                    uint64_t to UNUSED)
{
    return share_catch_up(meta);
}

static void drop(unsigned file, uint64_t from, uint64_t to)
{
    attempt(cut, file, from, to);
    memset(mapped[file] + from, false, to - from);
}

/* As much of the range as `source` has without a hole. */
static void clone_some(unsigned source, unsigned file, uint64_t from, uint64_t to)
{
    uint64_t end = from;
    while (end < to && mapped[source][end])
        end++;
    if (end == from || source == file)
        return;
    drop(file, from, end);
    attempt(copy, file, from, end);
    memset(mapped[file] + from, true, end - from);
}

static int begin_with_one_file(void **state)
{
    ground_start(state);
    members = ground_found();
    assert_ok(journal_create(members, &journal));
    struct meta *meta = journal_lock(journal);
    assert_ok(stripe_insert(meta, &stripe) ||
              extent_add(meta, &(struct extent){0, 0, BYTES, stripe, 0}, SHARE_WRITTEN) < 0);
    journal_unlock(journal);
    memset(mapped, false, sizeof mapped);
    memset(mapped[0], true, BYTES);
    close_floors();
    open_floors();
    return 0;
}

static int end(void **state)
{
    close_floors();
    return ground_end(state);
}

static void refuse_miscount(void *context UNUSED, const char *finding)
{
    if (strncmp(finding, "inode", strlen("inode")) != 0)
        fail_msg("%s", finding);
}

/* Returns the steps that were waiting. */
static unsigned check(void)
{
    unsigned steps = 0;
    while (attempt(catch_up, 0, 0, 0))
        steps++;
    uint64_t live = 0;
    for (unsigned at = 0; at < BYTES; at++)
        for (unsigned file = 0; file < FILES; file++)
            if (mapped[file][at] && ++live)
                break;
    struct stripe row;
    struct meta *meta = journal_lock(journal);
    assert_ok(stripe_get(meta, stripe, &row) ||
              consistency_check_structure(meta, refuse_miscount, NULL));
    assert_true(consistency_check(meta, refuse_miscount, NULL) >= 0);
    journal_unlock(journal);
    assert_int_equal(row.live, live);
    return steps;
}

static void live_bytes_follow_any_copying_and_dropping(void **state UNUSED)
{
    unsigned queued = 0;
    for (unsigned round = 1; round <= (soaking() ? 200000 : 6000); round++) {
        bool wide = !seed_below(&seed, 100);
        uint64_t from = wide ? 0 : seed_below(&seed, BYTES);
        uint64_t to = least(from + 1 + seed_below(&seed, wide ? BYTES : 6), BYTES);
        unsigned file = 1 + (unsigned)seed_below(&seed, FILES - 1);
        if (seed_below(&seed, 2))
            clone_some(seed_below(&seed, 2) ? 0 : (unsigned)seed_below(&seed, FILES), file, from,
                       to);
        else
            drop(file, from, to);
        if (round % 50 == 0)
            assert_ok(journal_tidy(journal));
        queued += round % 200 ? 0 : check();
    }
    for (unsigned file = 0; file < FILES; file++) {
        drop(file, 0, BYTES);
        check();
    }
    uint64_t one;
    struct meta *meta = journal_lock(journal);
    assert_int_equal(query_value(meta, QUERY(meta, "SELECT 1 FROM share", 0), &one), 0);
    journal_unlock(journal);
    assert_true(queued > 50 && taken_back > 50);
}

static uint64_t changes(void)
{
    uint64_t count = meta_changes(journal_lock(journal));
    journal_unlock(journal);
    return count;
}

static void a_change_over_many_rows_takes_a_bounded_step(void **state UNUSED)
{
    clone_some(0, 1, 0, BYTES);
    for (uint64_t at = 0; at < BYTES; at += 2)
        drop(1, at, at + 1);
    uint64_t before = changes();
    drop(0, 0, BYTES);
    assert_in_range(changes() - before, 1, 100);
    assert_in_range(check(), BYTES / 100, BYTES);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(live_bytes_follow_any_copying_and_dropping,
                                        begin_with_one_file, end),
        cmocka_unit_test_setup_teardown(a_change_over_many_rows_takes_a_bounded_step,
                                        begin_with_one_file, end),
    };
    return RUN_TESTS(tests, argc, argv);
}
