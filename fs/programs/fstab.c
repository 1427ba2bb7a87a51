/* Prints the fstab line that mounts a volume. */
#include "fs/programs/fstab.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>

#include "fs/control/escape.h"
#include "fs/control/paths.h"
#include "fs/control/report.h"
#include "fs/control/source.h"

static int add_member(struct paths *entries, const struct paths *mounted, json_t *member,
                      struct problem *why)
{
    char path[IO_PATH_MAX];
    report_path(member, path);
    for (size_t i = 0; i < mounted->count; i++)
        if (fnmatch(mounted->items[i], path, FNM_PATHNAME | FNM_PERIOD) == 0)
            return paths_add(entries, mounted->items[i], why);
    return paths_add_entry(entries, path, why);
}

static int collect(struct paths *entries, const struct paths *mounted, json_t *report,
                   bool with_draining, struct problem *why)
{
    json_t *members = report_get(report, "members");
    int error = 0;
    for (size_t i = 0; !error && i < json_array_size(members); i++) {
        json_t *member = json_array_get(members, i);
        if (with_draining || !report_flag(member, "draining"))
            error = add_member(entries, mounted, member, why);
    }
    return error;
}

static bool same_entries(const struct paths *a, const struct paths *b)
{
    for (size_t i = 0; i < a->count; i++)
        if (!paths_has(b, a->items[i]))
            return false;
    return a->count == b->count;
}

/* Without a line to go by, those that the volume has now. */
static void find_options(const char *target, json_t *report, struct fstab_line *line)
{
    if (mounts_fstab_line(target, line))
        return;
    char *list = report_bytes(report, "options");
    *line = (struct fstab_line){0};
    snprintf(line->options, sizeof line->options, "%s", list && *list ? list : "defaults");
    free(list);
}

static int print_line(FILE *out, const char *when, const struct paths *entries, const char *target,
                      const struct fstab_line *line, struct problem *why)
{
    char *list = paths_format_source(entries);
    if (!list)
        return problem_set(why, -ENOMEM, "out of memory");
    fprintf(out, "%s, the fstab line must be:\n  ", when);
    escape_print(out, ESCAPE_FSTAB, list);
    fputc(' ', out);
    escape_print(out, ESCAPE_FSTAB, target);
    fputs(" " MOUNTS_SUBTYPE " ", out);
    escape_print(out, ESCAPE_FSTAB, line->options);
    fprintf(out, " %d %d\n", line->dump, line->pass);
    free(list);
    return 0;
}

int fstab_advise(FILE *out, const struct mount_entry *mount, json_t *report, struct problem *why)
{
    struct paths mounted = {0}, now = {0}, later = {0};
    struct fstab_line line;
    if (source_is_tag(mount->source)) {
        fputs("The volume is mounted by its label or id, so its fstab line stays as it is.\n", out);
        return 0;
    }
    find_options(mount->target, report, &line);
    int error = paths_parse_list(mount->source, "/", &mounted, why);
    if (!error)
        error = collect(&now, &mounted, report, true, why);
    if (!error)
        error = collect(&later, &mounted, report, false, why);

    bool lacks_colon = mount->source[0] != ':' && paths_need_colon(&mounted);
    bool changes_now = lacks_colon || !same_entries(&now, &mounted);
    bool changes_later = !same_entries(&later, &now);
    if (!error && changes_now)
        error = print_line(out, "From now on", &now, mount->target, &line, why);
    if (!error && changes_later)
        error = print_line(out, "Once the drain is over", &later, mount->target, &line, why);
    if (!error && !changes_now && !changes_later)
        fputs("The directory list that mounted the volume names all its members.\n", out);
    paths_free(&mounted);
    paths_free(&now);
    paths_free(&later);
    return error;
}
