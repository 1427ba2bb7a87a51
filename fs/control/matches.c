/* All patterns advance by one name at a time, and a child looks into each directory on the way. */
#include "fs/control/matches.h"

#include <argz.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "fs/base/clock.h"
#include "fs/control/child.h"

#define AT_ONCE 128
#define EXISTENCE_MS 500

/* What one name of a pattern makes of one directory. */
struct probe {
    struct child child;
    struct matches *found;
    const char *directory; /* empty for the root */
    char name[PATH_MAX];   /* a glob, or else the bytes of the name */
    bool is_glob;
};

struct round {
    uint64_t hang_ms;
    size_t count;
    struct probe probes[AT_ONCE];
};

static int list_matches(const void *context, FILE *answer)
{
    const struct probe *probe = context;
    struct dirent **entries;
    int count = scandir(*probe->directory ? probe->directory : "/", &entries, NULL, alphasort);
    if (count < 0)
        return errno == ENOMEM || errno == EMFILE || errno == ENFILE ? -errno : 0;
    for (int i = 0; i < count; i++)
        if (fnmatch(probe->name, entries[i]->d_name, FNM_PERIOD) == 0)
            fprintf(answer, "%s/%s%c", probe->directory, entries[i]->d_name, 0);
    return 0;
}

static int add_name(const struct probe *probe)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", probe->directory, probe->name);
    return -argz_add(&probe->found->paths, &probe->found->length, path);
}

static int show_if_there(const void *context, FILE *answer)
{
    const struct probe *probe = context;
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", probe->directory, probe->name);
    if (lstat(path, &(struct stat){0}) == 0)
        fprintf(answer, "%s%c", path, 0);
    return 0;
}

static int finish_probe(struct probe *probe, uint64_t timeout_ms)
{
    char *answer;
    size_t length;
    int error = child_finish(&probe->child, timeout_ms, &answer, &length);
    if (error == -ETIMEDOUT)
        error = probe->is_glob ? 0 : add_name(probe);
    else if (!error && length > 0)
        error = -argz_append(&probe->found->paths, &probe->found->length, answer, length);
    free(answer);
    return error;
}

static int finish_round(struct round *round)
{
    uint64_t start = clock_now();
    int first_error = 0;
    for (size_t i = 0; i < round->count; i++) {
        uint64_t limit = round->probes[i].is_glob ? round->hang_ms : EXISTENCE_MS;
        uint64_t spent = (clock_now() - start) / MILLISECOND;
        int error = finish_probe(&round->probes[i], limit > spent ? limit - spent : 0);
        first_error = first_error ? first_error : error;
    }
    round->count = 0;
    return first_error;
}

static int start_probe(struct round *round, const struct probe *model)
{
    int error = round->count == AT_ONCE ? finish_round(round) : 0;
    if (error)
        return error;
    struct probe *probe = &round->probes[round->count];
    *probe = *model;
    error = child_start(&probe->child, probe->is_glob ? list_matches : show_if_there, probe);
    round->count += !error;
    return error;
}

/* Takes the name after the slash at *rest, and moves *rest past it. */
static void take_name(const char **rest, struct probe *probe)
{
    const char *start = *rest + 1, *end = strchrnul(start, '/');
    char *to = probe->name;
    probe->is_glob = false;
    for (const char *at = start; at < end; at++) {
        probe->is_glob |= strchr("*?[", *at) != NULL;
        at += *at == '\\' && at + 1 < end;
        *to++ = *at;
    }
    *to = '\0';
    if (probe->is_glob)
        snprintf(probe->name, sizeof probe->name, "%.*s", (int)(end - start), start);
    *rest = end;
}

/* `found` gets what the next name makes of the `directories`, by the end of the round. */
static int advance(struct round *round, const char **rest, const struct matches *directories,
                   struct matches *found)
{
    struct probe probe = {.found = found};
    take_name(rest, &probe);
    bool must_look = probe.is_glob || **rest == '\0';
    int error = 0;
    while (!error &&
           (probe.directory = argz_next(directories->paths, directories->length, probe.directory)))
        error = must_look ? start_probe(round, &probe) : add_name(&probe);
    return error;
}

/* Where one pattern has got to. */
struct walk {
    const char *rest;
    struct matches directories;
};

/* Returns whether any pattern had a name left, or an error. */
static int advance_all(struct round *round, struct walk *walks, size_t count, struct matches *found)
{
    int error = 0;
    bool moved = false;
    for (size_t i = 0; !error && i < count; i++) {
        if (*walks[i].rest == '\0')
            continue;
        free(walks[i].directories.paths);
        walks[i].directories = found[i];
        found[i] = (struct matches){0};
        error = advance(round, &walks[i].rest, &walks[i].directories, &found[i]);
        moved = true;
    }
    int late_error = finish_round(round);
    return error ? error : late_error ? late_error : moved;
}

int matches_find(const char *const *patterns, size_t count, uint64_t hang_ms, struct matches *found)
{
    struct round *round = calloc(1, sizeof *round);
    struct walk *walks = calloc(count + 1, sizeof *walks);
    int result = round && walks ? 1 : -ENOMEM;
    for (size_t i = 0; result > 0 && i < count; i++) {
        walks[i].rest = patterns[i];
        if (argz_add(&found[i].paths, &found[i].length, ""))
            result = -ENOMEM;
    }
    while (result > 0) {
        round->hang_ms = hang_ms;
        result = advance_all(round, walks, count, found);
    }
    for (size_t i = 0; walks && i < count; i++)
        free(walks[i].directories.paths);
    free(walks);
    free(round);
    return result;
}
