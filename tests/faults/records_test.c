/* What a volume remembers of itself, and what it keeps when it is reopened. */
#include <stdio.h>

#include "fs/volume/private.h"
#include "meta/query.h"
#include "tests/faults/plain.h"

#define FILES volume_files(rig.volume)

struct count {
    const char *kind;
    unsigned entries;
    char last[HISTORY_TEXT_MAX];
};

static int count_entry(void *context, const struct history_entry *entry)
{
    struct count *count = context;
    if (strcmp(entry->kind, count->kind) == 0) {
        count->entries++;
        memcpy(count->last, entry->detail, sizeof count->last);
    }
    return 0;
}

static struct count in_history(const char *kind)
{
    struct count count = {.kind = kind};
    assert_ok(volume_history(rig.volume, count_entry, &count));
    return count;
}

static void reopen(bool read_only)
{
    rig.options.read_only = read_only;
    rig_must(&rig, !volume_check_reopening(rig.volume, &rig.why) &&
                       !volume_reopen(&rig.volume, &rig.options, &rig.why));
}

static void the_history_is_bounded_and_events_push_no_command_out(void **state UNUSED)
{
    char detail[16];
    plain_create(&rig_msr4);
    plain_open();
    for (unsigned i = 1; i <= HISTORY_KEPT + 200; i++) {
        snprintf(detail, sizeof detail, "%u", i);
        logbook_hear(&rig.volume->logbook, &(struct event){EVENT_NEARLY_FULL, NULL, detail});
        logbook_hear(&rig.volume->logbook,
                     &(struct event){EVENT_CHECKSUM_ERROR, i % 2 ? "/a" : "/b", detail});
        logbook_store(&rig.volume->logbook, rig.volume->journal);
        if (i == 100)
            assert_int_equal(in_history("checksum-error").entries, 2);
    }
    reopen(true);
    assert_int_equal(in_history("nearly-full").entries, HISTORY_KEPT);
    assert_string_equal(in_history("nearly-full").last, "1200");
    assert_int_equal(in_history("mkfs").entries, 1);

    for (unsigned i = 0; i < 2 * LOGBOOK_WAITING; i++)
        volume_record(rig.volume, "unwritten", "");
    assert_int_equal(in_history("unwritten").entries, LOGBOOK_WAITING);
    reopen(false);
    plain_finish();
}

static void a_file_with_no_name_outlasts_a_reopening_while_it_is_held(void **state UNUSED)
{
    struct stat made, linked;
    plain_create(&rig_msr4);
    plain_open();
    for (int linking = 0; linking < 2; linking++) {
        assert_ok(files_make_unnamed(FILES, FILES_ROOT, &(struct files_new){.mode = S_IFREG | 0600},
                                     &made));
        plain_write(made.st_ino, 0, (const uint8_t *)"kept", 4);
        reopen(true);
        assert_int_equal(files_write(FILES, made.st_ino, 0, 1, "x"), -EROFS);
        reopen(false);
        files_upkeep(FILES);
        plain_expect(made.st_ino, (const uint8_t *)"kept", 4);
        if (linking)
            assert_ok(files_link(FILES, made.st_ino, FILES_ROOT, "named", &linked));
        files_forget(FILES, made.st_ino, 1 + linking);
        assert_int_equal(files_stat(FILES, made.st_ino, &linked), linking ? 0 : -ENOENT);
    }
    plain_finish();
}

static void a_read_only_reopening_writes_nothing(void **state UNUSED)
{
    plain_create(&rig_msr4);
    plain_open();
    plain_write(plain_make("file"), 0, (const uint8_t *)"kept", 4);
    reopen(true);
    uint64_t changes = sim_changes(rig.sim, 0);
    volume_record(rig.volume, "set", "");
    plain_expect(plain_find("file"), (const uint8_t *)"kept", 4);
    rig_must(&rig, rig_close(&rig));
    assert_int_equal(sim_changes(rig.sim, 0), changes);
    rig.options.read_only = false;
    plain_open();
    plain_finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_history_is_bounded_and_events_push_no_command_out),
        cmocka_unit_test(a_file_with_no_name_outlasts_a_reopening_while_it_is_held),
        cmocka_unit_test(a_read_only_reopening_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
