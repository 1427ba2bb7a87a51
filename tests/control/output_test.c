/* What clrgc shows: escapes, the report, and the views that are made from it. */
#include <stdlib.h>
#include <string.h>

#include "fs/control/escape.h"
#include "fs/programs/fstab.h"
#include "fs/programs/metrics.h"
#include "fs/programs/render.h"
#include "tests/support/testing.h"

static struct status status;
static char shown[1 << 16];

static void assert_escape(enum escape_style style, const char *text, const char *expected)
{
    char *escaped = escape_copy(style, text);
    assert_string_equal(escaped, expected);
    free(escaped);
}

static void assert_shown(const char *words)
{
    if (!strstr(shown, words))
        fail_msg("'%s' is not in:\n%s", words, shown);
}

/* A healthy msr (4,2,3) volume on /d0 to /d3. */
static int reset_status(void **state UNUSED)
{
    memset(&status, 0, sizeof status);
    status.layout = (struct clrgc_layout){CLRGC_MSR, 4, 2, 3};
    status.settled = true;
    status.can_lose = 2;
    status.member_count = 4;
    for (unsigned i = 0; i < 4; i++) {
        sprintf(status.members[i].path, "/d%u", i);
        sprintf(status.members[i].id, "%016x", 0xa0 + i);
    }
    return 0;
}

enum view {
    TEXT,
    COLOURED_TEXT,
    NARROW_TEXT,
    METRICS,
    FSTAB
};

/* Fills `shown`. The argument is the mount point, or for FSTAB the mount's source. */
static enum report_verdict show(enum view view, const char *argument)
{
    json_t *report = report_make(&status, true);
    FILE *out = fmemopen(shown, sizeof shown, "w");
    assert_true(report && out);
    if (view == METRICS) {
        metrics_print(out, report, argument);
    } else if (view == FSTAB) {
        struct mount_entry mount = {.target = "/no such/tank"};
        snprintf(mount.source, sizeof mount.source, "%s", argument);
        assert_int_equal(fstab_advise(out, &mount, report, &(struct problem){""}), 0);
    } else {
        render_status(out, report, argument,
                      (struct page_style){view == COLOURED_TEXT, view == NARROW_TEXT ? 80 : 0});
    }
    fclose(out);
    enum report_verdict verdict = report_alarm(report);
    json_decref(report);
    return verdict;
}

static void each_place_gets_its_own_escapes(void **state UNUSED)
{
    assert_escape(ESCAPE_UTF8, "é\n\\n\\x\xff\xc0\x80\xed\xa0\x80",
                  "é\n\\n\\x5cx\\xff\\xc0\\x80\\xed\\xa0\\x80");
    assert_escape(ESCAPE_TERMINAL, "é\033[2J\n\xc2\x9b", "é\\x1b[2J\\x0a\\xc2\\x9b");
    assert_escape(ESCAPE_METRIC, "a\"\\\n", "a\\\"\\\\\\n");
    assert_escape(ESCAPE_FSTAB, "a b\t\\:", "a\\040b\\011\\134:");
    assert_escape(ESCAPE_SHELL, "/a-b", "/a-b");
    assert_escape(ESCAPE_SHELL, "", "''");
    assert_escape(ESCAPE_SHELL, "$(a b)", "'$(a b)'");
    assert_escape(ESCAPE_SHELL, "it's\n\\", "$'it\\'s\\x0a\\\\'");
}

static void any_bytes_come_back_from_a_json_string(void **state UNUSED)
{
    for (int first = 1; first < 256; first++) {
        for (int second = 1; second < 256; second++) {
            char bytes[] = {(char)first, (char)second, '\x80', '\\', 'x', '4', '1', '\0'};
            char path[IO_PATH_MAX];
            json_t *member = json_pack("{so}", "path", report_string(bytes));
            assert_non_null(member);
            report_path(member, path);
            assert_string_equal(path, bytes);
            json_decref(member);
        }
    }
}

static void a_healthy_volume_needs_nothing(void **state)
{
    reset_status(state);
    assert_int_equal(show(TEXT, "/tank"), REPORT_HEALTHY);
    assert_shown("2 more members can be lost");
    assert_shown("next: nothing to do");
    assert_null(strchr(shown, '\033'));
    show(COLOURED_TEXT, "/tank");
    assert_shown("\033[32mhealthy\033[0m");
}

static void a_lost_member_comes_with_the_command_to_replace_it(void **state)
{
    reset_status(state);
    status.state = STATUS_DEGRADED;
    status.members[1] = (struct status_member){.path = "/a\033b\xff", .state = STATUS_MISSING};
    assert_int_equal(show(TEXT, "/my tank"), REPORT_REDUCED);
    assert_shown("clrgc replace '/my tank' $'/a\\x1bb\\xff'\n");
    assert_null(strchr(shown, '\033'));
}

static void members_with_one_path_are_told_apart_by_id(void **state)
{
    reset_status(state);
    status.state = STATUS_DEGRADED;
    status.members[1].state = STATUS_MISSING;
    strcpy(status.members[2].path, "/d1");
    show(TEXT, "/t");
    assert_shown("clrgc replace /t 00000000000000a1 DIRECTORY\n");
    assert_shown("  00000000000000a2\n");
    show(METRICS, "/t");
    assert_shown("member_id=\"00000000000000a1\",member=\"/d1\",state=\"missing\"} 1\n");
    assert_shown("member_id=\"00000000000000a2\",member=\"/d1\",state=\"missing\"} 0\n");

    status.state = STATUS_HEALTHY;
    status.members[1].spared = true;
    show(TEXT, "/t");
    assert_shown("clrgc remove /t 00000000000000a1\n");
}

static void a_spared_member_raises_the_alarm_on_any_mount(void **state)
{
    reset_status(state);
    status.members[1].state = STATUS_FAULTED;
    status.members[1].spared = true;
    assert_int_equal(show(TEXT, "/t"), REPORT_REDUCED);
    assert_shown("clrgc remove /t /d1\n");
    show(METRICS, "/t");
    assert_shown("clrgc_members_out{mountpoint=\"/t\"} 1\n");
    status.mounted_read_only = true;
    assert_int_equal(show(TEXT, "/t"), REPORT_REDUCED);
    assert_null(strstr(shown, "nothing to do"));
}

static void a_full_or_stuck_volume_has_something_to_do(void **state)
{
    reset_status(state);
    status.full = true;
    show(TEXT, "/t");
    assert_shown("next: the volume is full");
    show(METRICS, "/t");
    assert_shown("clrgc_full{mountpoint=\"/t\"} 1\n");

    status.mounted_read_only = true;
    show(TEXT, "/t");
    assert_shown("next: the volume is full");
    status.full = status.mounted_read_only = false;
    strcpy(status.reason, "it is stuck");
    show(TEXT, "/t");
    assert_shown("healthy: it is stuck");
    assert_shown("next: mend the cause above");
}

static void a_repair_shows_its_rate_time_left_and_saving(void **state)
{
    reset_status(state);
    status.state = STATUS_REPAIRING;
    status.settled = false;
    status.tasks[TASK_REPAIR] = (struct task_progress){true, 256 << 20, 1 << 30, 32000, 0};
    status.last_repair = (struct repair_totals){640 << 20, 256 << 20, 2ULL << 30};
    show(TEXT, "/tank");
    assert_shown("repair: 25% of 1.0 GiB, 8.0 MiB/s, 1 min 36 s left");
    assert_shown(
        "read 640 MiB to rebuild 256 MiB (2.50x); Reed-Solomon would read 2.0 GiB (8.00x)");
    assert_shown("clrgc wait /tank");
}

static void a_repair_keeps_its_figures_apart_from_a_scrub(void **state)
{
    reset_status(state);
    status.last_repair = (struct repair_totals){640 << 20, 256 << 20, 2ULL << 30};
    status.tasks[TASK_REPAIR] = (struct task_progress){true, 256 << 20, 1 << 30, 32000, 0};
    status.last_scrub = (struct scrub_result){100, 190, 1 << 30, 3, 0};
    show(TEXT, "/t");
    assert_shown("left\n             read 640 MiB");
    assert_shown("checked 1.0 GiB in 1 min 30 s; found 3 checksum errors, and lost nothing\n");
    show(METRICS, "/t");
    assert_shown("clrgc_last_scrub_timestamp_seconds{mountpoint=\"/t\"} 190\n");
}

static void a_narrow_terminal_gets_whole_words_and_whole_commands(void **state)
{
    static char wide[sizeof shown];
    reset_status(state);
    status.state = STATUS_DEGRADED;
    status.last_repair = (struct repair_totals){640 << 20, 256 << 20, 2ULL << 30};
    status.members[1] =
        (struct status_member){.path = "/d1",
                               .state = STATUS_MISSING,
                               .reason = "it was not found at mount",
                               .hardware = {"/dev/sdb1", "A Disk With A Long Name", "WX\033[2J"},
                               .spare_in_ms = 90000};
    const char *mountpoint =
        "/a mount point that is so long that the command cannot fit on one line";
    show(TEXT, mountpoint);
    assert_shown("was on /dev/sdb1, A Disk With A Long Name, serial WX\\x1b[2J\n");
    assert_shown("sparing: in 1 min 30 s, the others take over from /d1\n");
    memcpy(wide, shown, sizeof wide);
    show(NARROW_TEXT, mountpoint);
    assert_shown("cannot fit on one line' /d1\n");
    for (const char *line = shown; *line; line += strcspn(line, "\n") + 1)
        assert_true(strcspn(line, "\n") <= 80 || strncmp(line + PAGE_INDENT, "clrgc ", 6) == 0);
    for (const char *word = strtok(wide, " \n"); word; word = strtok(NULL, " \n"))
        assert_shown(strcmp(word, "ID") == 0 ? "id" : word);
}

static void damage_is_trouble_and_only_the_trusted_see_the_names(void **state)
{
    reset_status(state);
    status.damaged[status.damaged_count++] = "/secret\n";
    assert_int_equal(show(TEXT, "/tank"), REPORT_TROUBLE);
    assert_shown("1 damaged file:\n  /secret\\x0a\n");

    json_t *report = report_make(&status, false);
    assert_int_equal(json_array_size(report_get(report, "damaged_files")), 0);
    assert_int_equal(report_verdict(report), REPORT_TROUBLE);
    json_decref(report);
}

static void metrics_carry_the_figures_in_base_units(void **state)
{
    reset_status(state);
    status.can_lose = -1;
    status.members[0] = (struct status_member){.path = "/\"\n\xff", .latency_us = 2500};
    show(METRICS, "/t");
    assert_shown("clrgc_can_lose_members{mountpoint=\"/t\"} -1\n");
    assert_shown("latency_seconds{mountpoint=\"/t\",member=\"/\\\"\\n\\\\xff\"} 0.002500\n");
    assert_shown("clrgc_state{mountpoint=\"/t\",state=\"healthy\"} 1\n");
    assert_shown("clrgc_state{mountpoint=\"/t\",state=\"failed\"} 0\n");
}

static void the_fstab_line_keeps_globs_and_follows_the_members(void **state)
{
    reset_status(state);
    show(FSTAB, "/d*");
    assert_shown("names all its members");

    status.members[3] = (struct status_member){.path = "/new disk:1"};
    status.members[0].draining = true;
    show(FSTAB, "/d0:/d[12]:/d3");
    assert_shown("From now on, the fstab line must be:\n"
                 "  /d0:/d[12]:/new\\040disk\\134:1 /no\\040such/tank clrgc defaults 0 0\n"
                 "Once the drain is over, the fstab line must be:\n  /d[12]:/new");

    for (unsigned i = 0; i < 4; i++)
        sprintf(status.members[i].path, "/d%u/data", i);
    status.members[0].draining = false;
    show(FSTAB, "/d0/data:/d[1-3]/data");
    assert_shown("must be:\n  :/d0/data:/d[1-3]/data ");
    show(FSTAB, ":/d0/data:/d[1-3]/data");
    assert_shown("names all its members");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_place_gets_its_own_escapes),
        cmocka_unit_test(any_bytes_come_back_from_a_json_string),
        cmocka_unit_test(a_healthy_volume_needs_nothing),
        cmocka_unit_test(a_lost_member_comes_with_the_command_to_replace_it),
        cmocka_unit_test(members_with_one_path_are_told_apart_by_id),
        cmocka_unit_test(a_spared_member_raises_the_alarm_on_any_mount),
        cmocka_unit_test(a_full_or_stuck_volume_has_something_to_do),
        cmocka_unit_test(a_repair_shows_its_rate_time_left_and_saving),
        cmocka_unit_test(a_repair_keeps_its_figures_apart_from_a_scrub),
        cmocka_unit_test(a_narrow_terminal_gets_whole_words_and_whole_commands),
        cmocka_unit_test(damage_is_trouble_and_only_the_trusted_see_the_names),
        cmocka_unit_test(metrics_carry_the_figures_in_base_units),
        cmocka_unit_test(the_fstab_line_keeps_globs_and_follows_the_members),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
