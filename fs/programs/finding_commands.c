/* What list and scan print, and status for all volumes. */
#include "fs/programs/finding_commands.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/scan.h"
#include "fs/programs/follow.h"
#include "fs/programs/lookup.h"
#include "fs/programs/render.h"

#define SCAN_TIMEOUT_MS 20000

static void print_row(json_t *report, int column)
{
    struct clrgc_layout layout = report_layout(report);
    const char *label = *report_text(report, "label") ? report_text(report, "label") : "-";
    page_text(stdout, "", label, "");
    printf("%*s  ", column - page_width_of(label), "");
    if (report_get(report, "error"))
        printf("%-9s  %-14s %9s %9s", "down", "-", "-", "-");
    else
        printf("%-9s  %-14s %9s %9s", report_text(report, "state"), layout_name(&layout).text,
               page_size(report, "total_bytes").text, page_size(report, "available_bytes").text);
    page_text(stdout, "  ", report_text(report, "mountpoint"), "\n");
}

static void print_rows(json_t *reports)
{
    uint64_t column = strlen("LABEL");
    for (size_t i = 0; i < json_array_size(reports); i++)
        column =
            most(column, (uint64_t)page_width_of(report_text(json_array_get(reports, i), "label")));
    printf("%-*s  %-9s  %-14s %9s %9s  MOUNTPOINT\n", (int)column, "LABEL", "STATE", "LAYOUT",
           "SIZE", "FREE");
    for (size_t i = 0; i < json_array_size(reports); i++)
        print_row(json_array_get(reports, i), (int)column);
}

static void print_statuses(json_t *reports)
{
    for (size_t i = 0; i < json_array_size(reports); i++) {
        json_t *report = json_array_get(reports, i);
        char *target = report_bytes(report, "mountpoint");
        fputs(i ? "\n" : "", stdout);
        page_heading(stdout, "mounted at");
        page_text(stdout, "", report_text(report, "mountpoint"), "\n");
        if (report_get(report, "error")) {
            page_heading(stdout, "state");
            page_text(stdout, "down: ", report_text(report, "error"), "\n");
        } else if (target) {
            render_status(stdout, report, target, page_style_of(stdout));
        }
        free(target);
    }
}

/* With `alarming`, the exit code is that of the worst. */
static int show_all(const struct command_line *line, void (*print)(json_t *reports), bool alarming)
{
    struct problem why;
    uint64_t worst = REPORT_HEALTHY;
    json_t *reports =
        lookup_all(line->timeout_ms == FOLLOW_FOREVER ? LOOKUP_TIMEOUT_MS : line->timeout_ms, &why);
    if (!reports)
        return command_conclude(NULL, -EIO, &why, 0);
    if (line->json)
        command_print_json(reports);
    else if (json_array_size(reports))
        print(reports);
    else
        puts("No volume is mounted. To look for some, run:\n  clrgc scan");
    for (size_t i = 0; alarming && i < json_array_size(reports); i++) {
        json_t *report = json_array_get(reports, i);
        worst = most(worst, report_get(report, "error") ? REPORT_TROUBLE : report_alarm(report));
    }
    return command_conclude(reports, 0, &why, (int)worst);
}

int command_list(const struct command_line *line)
{
    return show_all(line, print_rows, false);
}

int command_status_of_all(const struct command_line *line)
{
    return show_all(line, print_statuses, true);
}

/* Each seat's member where it was found, or else where it was last. Returns the list of those. */
static char *list_members(const struct scanned_volume *volume, json_t *members)
{
    struct paths entries = {0};
    struct problem ignored;
    int error = 0;
    FOR_EACH (seat, label_seats(&volume->label, ROLES_TAKEN)) {
        const struct seat *entry = &volume->label.seats[seat];
        const char *path = NULL;
        for (size_t i = 0; i < volume->directories.count; i++)
            if (volume->members[i] == entry->member &&
                (!path || strcmp(volume->directories.items[i], entry->path) == 0))
                path = volume->directories.items[i];
        char id[VOLUME_MEMBER_ID_DIGITS + 1];
        snprintf(id, sizeof id, "%016" PRIx64, label_member_id(&volume->label, seat));
        error |= json_array_append_new(members, json_pack("{sssosb}", "id", id, "path",
                                                          report_string(path ? path : entry->path),
                                                          "found", path != NULL));
        error |= paths_add_entry(&entries, path ? path : entry->path, &ignored);
    }
    char *list = error ? NULL : paths_format_source(&entries);
    paths_free(&entries);
    return list;
}

static json_t *describe(const struct scanned_volume *volume, json_t *mounted, bool by_tag)
{
    const struct clrgc_layout *layout = &volume->label.layout;
    const char *mountpoint = "";
    for (size_t i = 0; i < json_array_size(mounted); i++)
        if (strcmp(report_text(json_array_get(mounted, i), "id"), volume->id) == 0)
            mountpoint = report_text(json_array_get(mounted, i), "mountpoint");
    json_t *members = json_array();
    char *list = list_members(volume, members), tag[48] = "";
    if (by_tag && volume->trusted)
        snprintf(tag, sizeof tag, ":UUID=%s", volume->id);
    json_t *object = json_pack("{sssos{sssisisi}sssossso}", "id", volume->id, "label",
                               report_string(volume->label.name), "code", "name",
                               clrgc_family_name(layout->family), "n", layout->n, "k", layout->k,
                               "d", layout->d, "mountpoint", mountpoint, "source",
                               list ? report_string(list) : NULL, "tag", tag, "members", members);
    free(list);
    return object;
}

static void print_found(json_t *volume)
{
    json_t *members = report_get(volume, "members");
    struct clrgc_layout layout = report_layout(volume);
    size_t found = 0;
    for (size_t i = 0; i < json_array_size(members); i++)
        found += report_flag(json_array_get(members, i), "found");
    page_text(stdout, "", report_text(volume, "label"), ", ");
    printf("id %s: %s, %zu of %zu members", report_text(volume, "id"), layout_name(&layout).text,
           found, json_array_size(members));
    page_text(stdout, ", mounted at ", report_text(volume, "mountpoint"), "");
    putchar('\n');
    for (size_t i = 0; i < json_array_size(members); i++)
        if (!report_flag(json_array_get(members, i), "found"))
            page_text(stdout, "  not found; was at ",
                      report_text(json_array_get(members, i), "path"), "\n");
    char *source = report_bytes(volume, "source");
    if (source) {
        fputs("  mount.clrgc ", stdout);
        escape_print(stdout, ESCAPE_SHELL, source);
        puts(" MOUNTPOINT");
    }
    page_text(stdout, "  or in fstab: ", report_text(volume, "tag"),
              " MOUNTPOINT clrgc nofail 0 0\n");
    free(source);
}

static int find_volumes(const struct command_line *line, json_t *found, struct problem *why)
{
    struct paths directories = {0};
    struct scan scan = {0};
    int error = 0;
    for (size_t i = 0; !error && i < line->count; i++)
        error = paths_add(&directories, line->paths[i], why);
    if (!error)
        error = scan_run(&directories,
                         line->timeout_ms == FOLLOW_FOREVER ? SCAN_TIMEOUT_MS : line->timeout_ms,
                         &scan, why);
    json_t *mounted = !error && scan.volumes ? lookup_all(LOOKUP_TIMEOUT_MS, why) : NULL;
    for (const struct scanned_volume *volume = scan.volumes; !error && volume;
         volume = volume->next)
        if (json_array_append_new(found, describe(volume, mounted, !line->count)))
            error = problem_set(why, -ENOMEM, "out of memory");
    for (size_t i = 0; i < scan.silent.count; i++)
        escape_complain("%s does not answer", scan.silent.items[i]);
    for (size_t i = 0; i < scan.too_new.count; i++)
        escape_complain("%s needs a newer clrgc", scan.too_new.items[i]);
    json_decref(mounted);
    scan_free(&scan);
    paths_free(&directories);
    return error;
}

int command_scan(const struct command_line *line)
{
    struct problem why;
    json_t *found = json_array();
    int error = find_volumes(line, found, &why);
    if (!error && line->json)
        command_print_json(found);
    else if (!error && !json_array_size(found))
        printf("No volume was found, up to %d levels below %s.\n", SCAN_DEPTH,
               line->count ? "those directories" : "any mount point");
    for (size_t i = 0; !error && !line->json && i < json_array_size(found); i++) {
        fputs(i ? "\n" : "", stdout);
        print_found(json_array_get(found, i));
    }
    return command_conclude(found, error, &why, 0);
}
