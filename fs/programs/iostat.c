/* Prints what the members have done between one status and the next. */
#include "fs/programs/iostat.h"

#include <errno.h>
#include <string.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/programs/member_table.h"

#define SHORTEST_MS 100

/* A member that has come back counts from 0 again. */
static uint64_t growth(json_t *now, json_t *before, const char *key)
{
    uint64_t count = report_number(now, key), old = report_number(before, key);
    return count < old ? count : count - old;
}

static void print_traffic(json_t *now, json_t *before, double seconds)
{
    double requests = (double)growth(now, before, "requests");
    printf("  %7.0f %9s", requests / seconds,
           units_size((uint64_t)((double)growth(now, before, "bytes") / seconds)).text);
    if (requests > 0)
        printf(" %7.2f", (double)growth(now, before, "time_us") / requests / 1000);
    else
        printf(" %7s", "-");
}

static json_t *same_member(json_t *members, json_t *member)
{
    for (size_t i = 0; i < json_array_size(members); i++)
        if (strcmp(report_text(json_array_get(members, i), "id"), report_text(member, "id")) == 0)
            return json_array_get(members, i);
    return NULL;
}

static void print_table(json_t *members, json_t *before, double seconds)
{
    int column = member_table_column(members);
    printf("%-*s  %7s %9s %7s  %7s %9s %7s\n", column, "MEMBER", "READS/S", "READ/S", "MS EACH",
           "WRITE/S", "WRITTEN/S", "MS EACH");
    for (size_t i = 0; i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i), *old = same_member(before, member);
        member_table_print_path(stdout, member, column);
        print_traffic(report_get(member, "reads"), report_get(old, "reads"), seconds);
        print_traffic(report_get(member, "writes"), report_get(old, "writes"), seconds);
        page_text(stdout, "  ", report_member_is_out(member) ? report_text(member, "state") : "",
                  "");
        putchar('\n');
    }
}

/* *count is 0 for no end. */
static int read_words(const struct command_line *line, uint64_t *ms, unsigned *count,
                      struct problem *why)
{
    *ms = 1000;
    *count = !line->count;
    if (line->count && (!units_parse_duration(line->words[0], ms) || *ms < SHORTEST_MS))
        return problem_set(why, -EINVAL, "the interval is a time of 100ms or more, not '%s'",
                           line->words[0]);
    if (line->count > 1 && !units_parse_count(line->words[1], count))
        return problem_set(why, -EINVAL, "the count is from 1 to 9999, not '%s'", line->words[1]);
    return 0;
}

int command_iostat(const struct command_line *line)
{
    json_t *before = NULL;
    struct problem why;
    uint64_t ms;
    unsigned count;
    int error = read_words(line, &ms, &count, &why);
    if (!error)
        error = command_ask(line, MESSAGE_STATUS, &before, &why);
    for (uint64_t done = 0, since = clock_now();
         !error && (!count || done < count) && !fflush(stdout); done++) {
        json_t *report;
        clock_sleep(ms * MILLISECOND);
        error = command_ask(line, MESSAGE_STATUS, &report, &why);
        uint64_t now = clock_now();
        if (!error && done)
            putchar('\n');
        if (!error)
            print_table(report_get(report, "members"), report_get(before, "members"),
                        (double)(now - since) / (double)SECOND);
        json_decref(before);
        before = report;
        since = now;
    }
    return command_conclude(before, error, &why, 0);
}
