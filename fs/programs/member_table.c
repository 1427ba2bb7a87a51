/* One line for each member, or two where the terminal is narrow. */
#include "fs/programs/member_table.h"

#include <inttypes.h>
#include <string.h>

#include "fs/base/numbers.h"

#define MAX_PATH_COLUMN 60
#define WIDTH_BESIDE_PATH 120 /* that a line needs to have all of it */

int member_table_column(json_t *members)
{
    int column = (int)strlen("MEMBER");
    for (size_t i = 0; i < json_array_size(members); i++) {
        int width = page_width_of(report_text(json_array_get(members, i), "path"));
        if (width > column && width <= MAX_PATH_COLUMN)
            column = width;
    }
    return column;
}

void member_table_print_path(FILE *out, json_t *member, int column)
{
    int padding = column - page_width_of(report_text(member, "path"));
    page_text(out, "", report_text(member, "path"), "");
    fprintf(out, "%*s", padding > 0 ? padding : 0, "");
}

static void print_details(FILE *out, json_t *member, const char *before)
{
    static const char *const notes[] = {"metadata", "mirror", "trailing", "draining",
                                        "slow",     "full",   "spared"};
    page_text(out, before, report_text(member, "id"), "");
    const char *separator = "  ";
    for (size_t i = 0; i < COUNT(notes); i++) {
        if (report_flag(member, notes[i])) {
            fprintf(out, "%s%s", separator, notes[i]);
            separator = ", ";
        }
    }
    page_text(out, separator, report_text(member, "reason"), "");
    page_text(out, report_member_is_out(member) ? "  was on " : "  on ",
              report_text(member, "device"), "");
    page_text(out, ", ", report_text(member, "model"), "");
    page_text(out, ", serial ", report_text(member, "serial"), "");
    fputc('\n', out);
}

/* The daemon may be one that counts only from the mount on. */
static void print_figures(FILE *out, json_t *member, int column, bool colour)
{
    const char *state = report_text(member, "state");
    bool out_of_use = report_member_is_out(member);
    bool online = strcmp(state, report_member_states[STATUS_ONLINE]) == 0;
    fputs("  ", out);
    member_table_print_path(out, member, column);
    fputs("  ", out);
    page_state(out, member,
               online       ? REPORT_HEALTHY
               : out_of_use ? REPORT_TROUBLE
                            : REPORT_REDUCED,
               colour);
    fprintf(out, "%*s %9s %9s %6" PRIu64 " %6" PRIu64, 10 - (int)strnlen(state, 10), "",
            page_size(member, "shard_bytes").text,
            out_of_use ? "-" : page_size(member, "free_bytes").text,
            most(report_number(member, "checksum_errors"),
                 report_number(member, "lifetime_checksum_errors")),
            most(report_number(member, "io_errors"), report_number(member, "lifetime_io_errors")));
}

void member_table_print(FILE *out, json_t *report, struct page_style style)
{
    json_t *members = report_get(report, "members"), *ignored = report_get(report, "ignored");
    int column = member_table_column(members);
    bool narrow = style.width && style.width < (unsigned)column + WIDTH_BESIDE_PATH;
    fprintf(out, "\n  %-*s  %-10s %9s %9s %6s %6s%s\n", column, "MEMBER", "STATE", "SHARDS", "FREE",
            "CKSUM", "I/O", narrow ? "" : "  ID");
    for (size_t i = 0; i < json_array_size(members); i++) {
        print_figures(out, json_array_get(members, i), column, style.colour);
        print_details(out, json_array_get(members, i), narrow ? "\n    id " : "  ");
    }
    if (json_array_size(ignored) > 0)
        fputs("\nIgnored directories:\n", out);
    for (size_t i = 0; i < json_array_size(ignored); i++) {
        page_text(out, "  ", report_text(json_array_get(ignored, i), "path"), "");
        page_text(out, ": ", report_text(json_array_get(ignored, i), "reason"), "");
        fputc('\n', out);
    }
}
