/* fsck on metadata that has valid checksums and is wrong all the same, as a bug would leave it. */
#include <string.h>

#include "fs/volume/check.h"
#include "fs/volume/private.h"
#include "meta/query.h"
#include "tests/faults/scenarios.h"
#include "tests/support/testing.h"

#define A_FILE "(SELECT min(inode) FROM extent)"

struct fault {
    const char *sql;
    const char *word; /* in the finding */
    bool mendable;
};

static void commit_fault(struct rig *rig, const char *sql)
{
    struct meta *meta;
    assert_true(rig_open(rig) && rig_heal(rig));
    assert_int_equal(journal_begin(rig->volume->journal, ACCESS_GROW, &meta), 0);
    int changed = query_change(meta, QUERY(meta, sql, 0));
    assert_int_equal(journal_end(rig->volume->journal, 0), 0);
    assert_true(changed > 0);
    assert_true(rig_close(rig));
}

static void collect(void *context, const char *finding)
{
    problem_append(context, "%s\n", finding);
}

static struct check_report fsck(struct rig *rig, bool mend, struct problem *findings)
{
    struct volume_options options = rig->options;
    struct check_report report;
    options.read_only = !mend;
    if (check_volume(&options, collect, findings, &report, &rig->why))
        fail_msg("%s", rig->why.text);
    return report;
}

static void expect(struct fault fault)
{
    struct rig rig;
    struct problem findings = {""};
    assert_true(scenario_prepare(&rig, &rig_msr4, rig_seed()));
    commit_fault(&rig, fault.sql);

    uint64_t changes = sim_changes(rig.sim, 0);
    struct check_report report = fsck(&rig, false, &findings);
    if (!report.left || !strstr(findings.text, fault.word))
        fail_msg("after %s, no \"%s\" in: %s", fault.sql, fault.word, findings.text);
    assert_int_equal(sim_changes(rig.sim, 0), changes);

    report = fsck(&rig, true, &findings);
    if (!report.left != fault.mendable)
        fail_msg("after %s, %ju are left: %s", fault.sql, (uintmax_t)report.left, findings.text);
    if (fault.mendable && !(rig_check(&rig) && rig_open(&rig)))
        fail_msg("after %s: %s", fault.sql, rig.why.text);
    assert_true(rig_destroy(&rig));
}

static void wrong_counts_are_named_and_mended(void **state UNUSED)
{
    expect((struct fault){"UPDATE inode SET links = 3 WHERE id = " A_FILE, "link", true});
    expect((struct fault){"UPDATE inode SET links = 9 WHERE id = 1", "link", true});
    expect((struct fault){"UPDATE inode SET allocated = 1 WHERE id = " A_FILE, "inode", true});
    expect(
        (struct fault){"INSERT INTO reserve VALUES (" A_FILE ", 1 << 40, 9)", "set aside", true});
    expect((struct fault){"INSERT INTO reserve VALUES (999, 0, 9)", "set aside", true});
    expect((struct fault){"UPDATE stripe SET live = live + 1", "stripe", true});
    expect((struct fault){"INSERT INTO share SELECT stripe, position, 1, 7 FROM extent LIMIT 1",
                          "shared", true});
    expect((struct fault){"UPDATE cohort SET capacity = capacity + 1", "totals", true});
    expect((struct fault){"DELETE FROM cohort_list", "lists", true});
}

static void a_name_with_no_inode_is_named_and_removed(void **state UNUSED)
{
    expect((struct fault){"INSERT INTO entry VALUES (1, 999, x'7a', 999, 0)", "name", true});
}

static void extents_that_lead_nowhere_are_named(void **state UNUSED)
{
    expect((struct fault){"UPDATE extent SET stripe = 999 WHERE inode = " A_FILE, "extent", false});
    expect((struct fault){"UPDATE extent SET position = 1 << 28 WHERE inode = " A_FILE, "extent",
                          false});
}

static void faults_in_what_snapshots_keep_are_named(void **state UNUSED)
{
    expect(
        (struct fault){"INSERT INTO past_xattr VALUES (1, x'7a', 9, 0, x'')", "snapshot 9", true});
    expect((struct fault){"REPLACE INTO setting VALUES (7, 1)", "snapshots keep", true});
    expect((struct fault){"REPLACE INTO setting VALUES (8, 1)", "compression saves", true});
    expect((struct fault){"INSERT INTO past_extent VALUES (2, 0, 9, 0, 5, 999, 0, 0)",
                          "outside any stripe", true});
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wrong_counts_are_named_and_mended),
        cmocka_unit_test(a_name_with_no_inode_is_named_and_removed),
        cmocka_unit_test(extents_that_lead_nowhere_are_named),
        cmocka_unit_test(faults_in_what_snapshots_keep_are_named),
    };
    return RUN_TESTS(tests, argc, argv);
}
