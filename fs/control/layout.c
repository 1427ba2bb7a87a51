/* Reads a layout from options, and fills in what they leave out. */
#include "fs/control/layout.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int parse_family(const char *name, enum clrgc_family *family, struct problem *why)
{
    if (strcasecmp(name, clrgc_family_name(CLRGC_RGC)) == 0)
        *family = CLRGC_RGC;
    else if (strcasecmp(name, clrgc_family_name(CLRGC_MSR)) == 0)
        *family = CLRGC_MSR;
    else
        return problem_set(why, -EINVAL, "unknown code '%s': the codes are msr and rgc", name);
    return 0;
}

int layout_parse_flag(struct clrgc_layout *wish, int flag, const char *value, struct problem *why)
{
    if (flag == 'c')
        return parse_family(value, &wish->family, why);
    if (!units_parse_count(value, flag == 'n' ? &wish->n : flag == 'k' ? &wish->k : &wish->d))
        return problem_set(why, -EINVAL, "-%c takes a small positive number, not '%s'", flag,
                           value);
    return 0;
}

struct phrase layout_name(const struct clrgc_layout *layout)
{
    struct phrase name;
    snprintf(name.text, sizeof name.text, "%s (%u,%u,%u)", clrgc_family_name(layout->family),
             layout->n, layout->k, layout->d);
    return name;
}

static struct clrgc_layout with_defaults(struct clrgc_layout layout, size_t members)
{
    bool rgc = layout.family == CLRGC_RGC;
    if (layout.n == 0)
        layout.n = (unsigned)members;
    unsigned n = layout.n, r = rgc || n > 11 ? 4 : n > 8 ? 3 : n > 3 ? 2 : 1;
    if (layout.k == 0)
        layout.k = n > r ? n - r : 1;
    if (layout.d == 0)
        layout.d = rgc ? layout.k + 1 : n >= layout.k + 3 ? n - 2 : n - 1;
    return layout;
}

/* A repair that saves anything matters most, then using the members, then the losses survived. */
static int distance(const struct clrgc_layout *a, const struct clrgc_layout *b)
{
    int n = (int)a->n - (int)b->n, k = (int)a->k - (int)b->k, d = (int)a->d - (int)b->d;
    bool saves_nothing = a->d == a->k && b->d > b->k;
    return 10000 * saves_nothing + 100 * abs(n) + 10 * abs(n - k) + abs(d - k);
}

/* Among layouts that keep the non-zero numbers of `fixed`. Ties go to the smaller k and d. */
static bool find_nearest(const struct clrgc_layout *target, const struct clrgc_layout *fixed,
                         size_t members, struct clrgc_layout *nearest)
{
    int best = INT_MAX;
    struct problem ignored;
    struct clrgc_layout at = {.family = target->family};
    for (at.n = 2; at.n <= members && at.n <= VOLUME_MAX_MEMBERS; at.n++) {
        for (at.k = 1; at.k < at.n; at.k++) {
            for (at.d = at.k; at.d < at.n; at.d++) {
                bool kept = (!fixed->n || fixed->n == at.n) && (!fixed->k || fixed->k == at.k) &&
                            (!fixed->d || fixed->d == at.d);
                if (kept && distance(&at, target) < best &&
                    volume_check_layout(&at, members, &ignored) == 0) {
                    best = distance(&at, target);
                    *nearest = at;
                }
            }
        }
    }
    return best != INT_MAX;
}

int layout_choose(const struct clrgc_layout *wish, size_t members, struct clrgc_layout *layout,
                  struct problem *why)
{
    const struct clrgc_layout target = with_defaults(*wish, members), unfixed = {0};
    struct problem limit;
    *layout = target;
    why->text[0] = '\0';
    if (volume_check_layout(&target, members, &limit) == 0)
        return 0;

    /* With -k or -d given, a smaller n would quietly survive fewer losses than was meant. */
    struct clrgc_layout fixed = *wish;
    if (wish->k || wish->d)
        fixed.n = target.n;
    problem_set(why, 0, "%s", limit.text);
    if (find_nearest(&target, &fixed, members, layout)) {
        problem_append(why, "; taking the nearest layout that fits, %s", layout_name(layout).text);
        return 0;
    }
    if (find_nearest(&target, &unfixed, members, layout))
        problem_append(why, "; the nearest possible is %s: -n %u -k %u -d %u",
                       layout_name(layout).text, layout->n, layout->k, layout->d);
    else
        problem_append(why, "; no %s layout fits %zu %s", clrgc_family_name(wish->family), members,
                       members == 1 ? "directory" : "directories");
    return -EINVAL;
}
