/* Prints the fstab line that mounts a volume. */
#include "fs/programs/fstab.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>

#include "fs/control/escape.h"
#include "fs/control/paths.h"
#include "fs/control/report.h"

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

static int print_line(FILE *out, const char *when, const struct paths *entries, const char *target,
                      struct problem *why)
{
    char options[PATH_MAX], *list = paths_format_source(entries);
    if (!list)
        return problem_set(why, -ENOMEM, "out of memory");
    mounts_fstab_options(target, options);
    fprintf(out, "%s, the fstab line must be:\n  ", when);
    escape_print(out, ESCAPE_FSTAB, list);
    fputc(' ', out);
    escape_print(out, ESCAPE_FSTAB, target);
    fputs(" " MOUNTS_SUBTYPE " ", out);
    escape_print(out, ESCAPE_FSTAB, options);
    fputs(" 0 0\n", out);
    free(list);
    return 0;
}

int fstab_advise(FILE *out, const struct mount_entry *mount, json_t *report, struct problem *why)
{
    struct paths mounted = {0}, now = {0}, later = {0};
    int error = paths_parse_list(mount->source, "/", &mounted, why);
    if (!error)
        error = collect(&now, &mounted, report, true, why);
    if (!error)
        error = collect(&later, &mounted, report, false, why);

    bool lacks_colon = mount->source[0] != ':' && paths_need_colon(&mounted);
    bool changes_now = lacks_colon || !same_entries(&now, &mounted);
    bool changes_later = !same_entries(&later, &now);
    if (!error && changes_now)
        error = print_line(out, "From now on", &now, mount->target, why);
    if (!error && changes_later)
        error = print_line(out, "Once the drain is over", &later, mount->target, why);
    if (!error && !changes_now && !changes_later)
        fputs("The directory list that mounted the volume names all its members.\n", out);
    paths_free(&mounted);
    paths_free(&now);
    paths_free(&later);
    return error;
}
