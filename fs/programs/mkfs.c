/* Compares layouts, warns, and makes the volume. */
#include "fs/programs/mkfs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/escape.h"
#include "fs/control/layout.h"
#include "fs/control/paths.h"

#define MAX_CANDIDATES 10
#define WORTH_A_MENTION 1.1 /* times as much usable space */

struct candidates {
    size_t count;
    struct clrgc_layout layouts[MAX_CANDIDATES];
};

static size_t data_members(const struct volume_blueprint *blueprint)
{
    return blueprint->path_count - blueprint->metadata_count;
}

static void print_heading(void)
{
    printf("%-16s %10s %6s  %-9s %s\n", "LAYOUT", "USABLE", "SHARE", "SURVIVES",
           "REPAIR READS PER BYTE");
}

static void print_row(const struct clrgc_layout *layout, const struct volume_forecast *forecast)
{
    struct clrgc_shape shape;
    if (clrgc_layout_shape(layout, &shape, NULL))
        return;
    unsigned losses = layout->n - layout->k;
    printf("%-16s %10s %5.0f%%  %2u %-6s %.2f (Reed-Solomon: %u)\n", layout_name(layout).text,
           units_size(forecast->usable).text,
           100.0 * (double)forecast->usable / (double)most(forecast->raw, 1), losses,
           losses == 1 ? "loss" : "losses", (double)shape.repair_reads / shape.alpha, layout->k);
}

static void print_command(const struct volume_blueprint *blueprint)
{
    const struct clrgc_layout *layout = &blueprint->layout;
    printf("  mkfs.clrgc --code %s -n %u -k %u -d %u%s", clrgc_family_name(layout->family),
           layout->n, layout->k, layout->d, blueprint->force ? " --force" : "");
    if (blueprint->name) {
        fputs(" --label ", stdout);
        escape_print(stdout, ESCAPE_SHELL, blueprint->name);
    }
    for (size_t i = 0; i < blueprint->path_count; i++) {
        fputs(i < data_members(blueprint) ? " " : " --metadata ", stdout);
        escape_print(stdout, ESCAPE_SHELL, blueprint->paths[i]);
    }
    putchar('\n');
}

/* Adds the layout that `variant` leads to, unless it goes against the wish or is there already. */
static void consider(struct candidates *candidates, const struct volume_blueprint *wish,
                     struct clrgc_layout variant)
{
    struct clrgc_layout layout;
    struct problem ignored;
    if ((wish->layout.k && wish->layout.k != variant.k) ||
        (wish->layout.d && wish->layout.d != variant.d) ||
        layout_choose(&variant, data_members(wish), &layout, &ignored))
        return;
    for (size_t i = 0; i < candidates->count; i++)
        if (memcmp(&candidates->layouts[i], &layout, sizeof layout) == 0)
            return;
    candidates->layouts[candidates->count++] = layout;
}

/*
 * A stripe that spans all members is held to the smallest. Finds the narrower layout that survives
 * as many losses and holds most, and returns whether that is worth a mention.
 */
static bool find_narrower(const struct volume_blueprint *wide,
                          const struct volume_forecast *forecast, struct clrgc_layout *best,
                          uint64_t *usable)
{
    unsigned losses = wide->layout.n - wide->layout.k;
    *usable = 0;
    for (unsigned n = wide->layout.n - 1; n > losses; n--) {
        struct clrgc_layout wish = {wide->layout.family, n, n - losses, 0}, layout;
        if (layout_choose(&wish, data_members(wide), &layout, &(struct problem){""}))
            continue;
        uint64_t fits = volume_foresee_layout(forecast, &layout);
        if (fits > *usable) {
            *best = layout;
            *usable = fits;
        }
    }
    return (double)*usable > WORTH_A_MENTION * (double)forecast->usable;
}

static void consider_narrower(struct candidates *candidates, const struct volume_blueprint *wish)
{
    struct volume_blueprint wide = *wish;
    struct volume_forecast forecast;
    struct clrgc_layout narrower;
    wide.layout = candidates->layouts[0];
    if (wish->layout.n || wish->layout.k || wish->layout.d ||
        volume_plan(&wide, &forecast, &(struct problem){""}) ||
        !find_narrower(&wide, &forecast, &narrower, &(uint64_t){0}))
        return;
    candidates->layouts[0] = narrower;
    candidates->layouts[candidates->count++] = wide.layout;
}

static void gather(struct candidates *candidates, const struct volume_blueprint *wish)
{
    const struct clrgc_layout *given = &wish->layout;
    consider(candidates, wish, (struct clrgc_layout){CLRGC_MSR, given->n, given->k, given->d});
    if (candidates->count > 0) {
        consider_narrower(candidates, wish);
        unsigned n = candidates->layouts[0].n, k = candidates->layouts[0].k;
        consider(candidates, wish, (struct clrgc_layout){CLRGC_MSR, n, k, k + 1});
        consider(candidates, wish, (struct clrgc_layout){CLRGC_MSR, n, k, n - 1});
        consider(candidates, wish, (struct clrgc_layout){CLRGC_MSR, n, k + 1, given->d});
        consider(candidates, wish, (struct clrgc_layout){CLRGC_MSR, n, k - 1, given->d});
    }
    consider(candidates, wish, (struct clrgc_layout){CLRGC_RGC, given->n, given->k, given->d});
}

/* Writing needs a majority of the members, which may be gone before the data is. */
static void warn_of_majority(const struct volume_blueprint *blueprint)
{
    size_t members = data_members(blueprint), spare = (members - 1) / 2;
    fflush(stdout);
    if (spare == 0)
        escape_complain("warning: with two members, one loss makes the volume read-only until "
                        "clrgc replace: use three or more");
    else if (spare < blueprint->layout.n - blueprint->layout.k)
        escape_complain("note: %s keeps the data, but is read-only after %zu losses, as writing "
                        "needs a majority",
                        layout_name(&blueprint->layout).text, spare + 1);
}

int mkfs_compare(const struct volume_blueprint *wish, struct problem *why)
{
    struct candidates candidates = {0};
    struct volume_blueprint blueprint = *wish;
    gather(&candidates, wish);
    if (candidates.count == 0) {
        struct clrgc_layout nearest;
        blueprint.layout.family = CLRGC_MSR;
        return layout_choose(&blueprint.layout, data_members(wish), &nearest, why);
    }
    for (size_t i = 0; i < candidates.count; i++) {
        struct volume_forecast forecast;
        blueprint.layout = candidates.layouts[i];
        int error = volume_plan(&blueprint, &forecast, why);
        if (error)
            return error;
        if (i == 0)
            print_heading();
        print_row(&blueprint.layout, &forecast);
    }
    puts("\nIf in doubt, take the first. The commands are, in that order:");
    for (size_t i = 0; i < candidates.count; i++) {
        blueprint.layout = candidates.layouts[i];
        print_command(&blueprint);
    }
    blueprint.layout = candidates.layouts[0];
    warn_of_majority(&blueprint);
    return 0;
}

static void warn_of_shared_devices(const struct volume_blueprint *blueprint,
                                   const struct volume_forecast *forecast)
{
    for (size_t first = 0; first < blueprint->path_count; first++) {
        size_t others = 0, second = first;
        for (size_t i = blueprint->path_count - 1; i > first; i--) {
            if (forecast->shares_device_with[i] == first) {
                others++;
                second = i;
            }
        }
        if (others == 1)
            escape_complain("warning: %s and %s share a device, and will fail together",
                            blueprint->paths[first], blueprint->paths[second]);
        else if (others > 1)
            escape_complain("warning: %s and %zu others share a device, and will fail together",
                            blueprint->paths[first], others);
    }
}

static void warn_of_unmounted_disks(const struct volume_blueprint *blueprint,
                                    const struct volume_forecast *forecast)
{
    for (size_t i = 0; i < blueprint->path_count; i++)
        if (forecast->beneath[i])
            escape_complain("warning: %s lies on the filesystem beneath the other members' mount "
                            "points: is its disk mounted?",
                            blueprint->paths[i]);
}

static void warn_of_waste(const struct volume_blueprint *blueprint,
                          const struct volume_forecast *forecast)
{
    struct clrgc_layout narrower = {0};
    uint64_t usable;
    if (find_narrower(blueprint, forecast, &narrower, &usable))
        escape_complain("note: the members differ in size; -n %u -k %u -d %u survives as many "
                        "losses, and holds %s instead of %s",
                        narrower.n, narrower.k, narrower.d, units_size(usable).text,
                        units_size(forecast->usable).text);
}

static void print_mount_command(const struct volume_blueprint *blueprint)
{
    struct paths entries = {0};
    struct problem ignored;
    int error = 0;
    for (size_t i = 0; !error && i < blueprint->path_count; i++)
        error = paths_add_entry(&entries, blueprint->paths[i], &ignored);
    char *list = error ? NULL : paths_format_source(&entries);
    if (list) {
        fputs("To mount it, run:\n  mount.clrgc ", stdout);
        escape_print(stdout, ESCAPE_SHELL, list);
        puts(" MOUNTPOINT");
    }
    free(list);
    paths_free(&entries);
}

int mkfs_make(const struct volume_blueprint *wish, bool dry_run, struct problem *why)
{
    struct volume_blueprint blueprint = *wish;
    struct volume_forecast forecast;
    int error = layout_choose(&wish->layout, data_members(wish), &blueprint.layout, why);
    if (error)
        return error;
    if (why->text[0])
        escape_complain("%s", why->text);
    error = volume_plan(&blueprint, &forecast, why);
    if (error)
        return error;
    warn_of_shared_devices(&blueprint, &forecast);
    warn_of_unmounted_disks(&blueprint, &forecast);
    warn_of_waste(&blueprint, &forecast);
    warn_of_majority(&blueprint);
    unsigned mirrors = blueprint.layout.n - blueprint.layout.k + 1;
    if (blueprint.metadata_count && blueprint.metadata_count < mirrors)
        escape_complain(
            "note: with fewer than %u metadata members, each fsync still waits for data members",
            mirrors);
    error = dry_run ? 0 : volume_create(&blueprint, why);
    if (error)
        return error;

    print_heading();
    print_row(&blueprint.layout, &forecast);
    if (dry_run) {
        puts("\nThis was a dry run: nothing has changed.");
    } else {
        printf("\nMade a volume of %zu members. ", blueprint.path_count);
        print_mount_command(&blueprint);
    }
    return 0;
}
