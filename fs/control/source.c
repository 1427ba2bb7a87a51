/* Turns a tag into directories. */
#include "fs/control/source.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fs/base/numbers.h"
#include "fs/control/scan.h"

/* What follows that start, or NULL. */
static const char *value_of(const char *source, const char *start)
{
    source += *source == ':';
    return strncmp(source, start, strlen(start)) == 0 ? source + strlen(start) : NULL;
}

bool source_is_tag(const char *source)
{
    return value_of(source, "LABEL=") || value_of(source, "UUID=");
}

/* fstab has them with dashes too, and any tag in quotes. */
static bool is_id(const char *text, const char *id)
{
    for (; *text; text++)
        if (*text != '-' && *text != '"' && (!*id || tolower((unsigned char)*text) != *id++))
            return false;
    return !*id;
}

bool source_tag_fits(const char *tag, const char *name, const char *id)
{
    const char *label = value_of(tag, "LABEL="), *uuid = value_of(tag, "UUID=");
    size_t length = strlen(name);
    if (!label || !length)
        return uuid && *id && is_id(uuid, id);
    return strcmp(label, name) == 0 || (*label == '"' && strncmp(label + 1, name, length) == 0 &&
                                        strcmp(label + 1 + length, "\"") == 0);
}

static int explain_absence(const char *tag, const struct scan *scan, bool untrusted,
                           struct problem *why)
{
    problem_set(why, 0, "no volume has %s", tag + (*tag == ':'));
    if (untrusted)
        problem_append(why, " but one that belongs to another user: name its directories instead");
    else
        problem_append(
            why, ", up to %d levels below any mount point: are its disks mounted? See clrgc scan",
            SCAN_DEPTH);
    if (scan->silent.count)
        problem_append(why, "; %s does not answer", scan->silent.items[0]);
    if (scan->too_new.count)
        problem_append(why, "; %s needs a newer clrgc", scan->too_new.items[0]);
    return -ENOENT;
}

static int add_paths(const struct scan *scan, const struct scanned_volume *volume,
                     struct paths *paths, struct problem *why)
{
    int error = 0;
    for (size_t i = 0; !error && i < volume->directories.count; i++)
        error = paths_add(paths, volume->directories.items[i], why);
    uint64_t missing = label_seats(&volume->label, ROLES_TAKEN);
    for (size_t i = 0; i < volume->directories.count; i++)
        missing &= ~bit((unsigned)label_seat_of(&volume->label, volume->members[i]));
    FOR_EACH (seat, missing) {
        const char *path = volume->label.seats[seat].path;
        if (!error && *path == '/' && !scan_volume_at(scan, path) &&
            !paths_has(&scan->too_new, path))
            error = paths_add(paths, path, why);
    }
    return error;
}

static int choose(const char *tag, const struct scan *scan, struct paths *paths,
                  struct problem *why)
{
    const struct scanned_volume *found = NULL;
    bool untrusted = false;
    for (const struct scanned_volume *volume = scan->volumes; volume; volume = volume->next) {
        if (!source_tag_fits(tag, volume->label.name, volume->id))
            continue;
        if (found && volume->trusted)
            return problem_set(why, -ENOTUNIQ,
                               "two volumes have %s: use UUID=%s, as in %s, or UUID=%s, as in %s",
                               tag + (*tag == ':'), found->id, found->directories.items[0],
                               volume->id, volume->directories.items[0]);
        found = volume->trusted ? volume : found;
        untrusted |= !volume->trusted;
    }
    return found ? add_paths(scan, found, paths, why) : explain_absence(tag, scan, untrusted, why);
}

/* A list may begin with a relative directory of such a name. */
static bool is_directory_list(const char *source)
{
    char first[IO_PATH_MAX];
    source += *source == ':';
    snprintf(first, sizeof first, "%.*s", (int)strcspn(source, ":"), source);
    return access(first, F_OK) == 0;
}

int source_resolve(const char *source, struct directories *directories,
                   struct volume_options *options, struct problem *why)
{
    if (!source_is_tag(source) || is_directory_list(source))
        return paths_resolve(source, directories, options, why);
    struct scan scan = {0};
    int error = scan_run(&(struct paths){0}, options->hang_ms, &scan, why);
    if (!error)
        error = choose(source, &scan, &directories->paths, why);
    scan_free(&scan);
    options->paths = (const char *const *)directories->paths.items;
    options->path_count = directories->paths.count;
    return error;
}
