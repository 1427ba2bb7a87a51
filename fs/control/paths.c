/* Splits lists of members, and expands their globs. */
#include "fs/control/paths.h"

#include <argz.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fs/control/escape.h"
#include "fs/control/matches.h"

static int out_of_memory(struct problem *why)
{
    return problem_set(why, -ENOMEM, "out of memory");
}

bool paths_has(const struct paths *paths, const char *path)
{
    for (size_t i = 0; i < paths->count; i++)
        if (strcmp(paths->items[i], path) == 0)
            return true;
    return false;
}

int paths_add(struct paths *paths, const char *path, struct problem *why)
{
    if (paths_has(paths, path))
        return 0;
    if (paths->count == VOLUME_MAX_PATHS)
        return problem_set(why, -E2BIG, "more than %d directories are named", VOLUME_MAX_PATHS);
    char *copy = strdup(path);
    if (!copy)
        return out_of_memory(why);
    paths->items[paths->count++] = copy;
    return 0;
}

void paths_free(struct paths *paths)
{
    while (paths->count > 0)
        free(paths->items[--paths->count]);
}

static int too_long(const char *path, struct problem *why)
{
    return problem_set(why, -ENAMETOOLONG, "a path may have at most %d bytes: %.200s...",
                       IO_PATH_MAX - 1, path);
}

int paths_join(const char *base, const char *path, char absolute[IO_PATH_MAX], struct problem *why)
{
    if (*path == '\0')
        return problem_set(why, -EINVAL, "a directory's name is empty");
    if (*path != '/' && *base != '/')
        return problem_set(why, -ENOENT, "%s is relative, and the working directory is gone", path);
    size_t used = *path == '/' || strcmp(base, "/") == 0 ? 0 : strlen(base);
    if (used >= IO_PATH_MAX)
        return too_long(base, why);
    memcpy(absolute, base, used);

    bool in_base = true;
    for (const char *name = path; *name; name += strspn(name, "/")) {
        size_t length = strcspn(name, "/");
        if (in_base && length == 2 && name[0] == '.' && name[1] == '.') {
            const char *slash = memrchr(absolute, '/', used);
            used = slash ? (size_t)(slash - absolute) : 0;
        } else if (length > 1 || (length == 1 && *name != '.')) {
            if (used + 1 + length >= IO_PATH_MAX)
                return too_long(path, why);
            absolute[used++] = '/';
            memcpy(absolute + used, name, length);
            used += length;
            in_base = false;
        }
        name += length;
    }
    if (used == 0)
        absolute[used++] = '/';
    absolute[used] = '\0';
    return 0;
}

int paths_absolute(const char *path, char absolute[IO_PATH_MAX], struct problem *why)
{
    char *base = getcwd(NULL, 0);
    int error = paths_join(base ? base : "", path, absolute, why);
    free(base);
    return error;
}

bool paths_within(const char *path, const char *directory)
{
    size_t length = strcmp(directory, "/") == 0 ? 0 : strlen(directory);
    return strncmp(path, directory, length) == 0 && (path[length] == '\0' || path[length] == '/');
}

/* The first byte of `text` that is one of `bytes` and is not escaped, or the end. */
static const char *find_unescaped(const char *text, const char *bytes)
{
    for (; *text && !strchr(bytes, *text); text++)
        if (text[0] == '\\' && text[1] != '\0')
            text++;
    return text;
}

static int add_entry(struct paths *entries, const char *base, const char *start, size_t length,
                     struct problem *why)
{
    char entry[IO_PATH_MAX], absolute[IO_PATH_MAX];
    if (length >= sizeof entry)
        return too_long(start, why);
    memcpy(entry, start, length);
    entry[length] = '\0';
    int error = paths_join(base, entry, absolute, why);
    return error ? error : paths_add(entries, absolute, why);
}

int paths_parse_list(const char *list, const char *base, struct paths *entries, struct problem *why)
{
    char *literal_base = escape_copy(ESCAPE_LIST, base);
    if (!literal_base)
        return out_of_memory(why);
    int error;
    const char *end;
    list += *list == ':';
    do {
        end = find_unescaped(list, ":");
        error = add_entry(entries, literal_base, list, (size_t)(end - list), why);
        list = end + 1;
    } while (!error && *end);
    free(literal_base);
    return error;
}

bool paths_is_glob(const char *entry)
{
    return *find_unescaped(entry, "*?[") != '\0';
}

int paths_add_entry(struct paths *entries, const char *path, struct problem *why)
{
    char *entry = escape_copy(ESCAPE_LIST, path);
    int error = entry ? paths_add(entries, entry, why) : out_of_memory(why);
    free(entry);
    return error;
}

static char *format_list(const char *start, const struct paths *entries)
{
    size_t size = strlen(start) + 1;
    for (size_t i = 0; i < entries->count; i++)
        size += strlen(entries->items[i]) + 1;
    char *list = calloc(size, 1), *end = list;
    for (size_t i = 0; list && i < entries->count; i++)
        end = stpcpy(stpcpy(end, i > 0 ? ":" : start), entries->items[i]);
    return list;
}

char *paths_format_list(const struct paths *entries)
{
    return format_list("", entries);
}

bool paths_need_colon(const struct paths *entries)
{
    if (entries->count == 0)
        return false;
    const char *first = entries->items[0];
    const char *slash = memrchr(first, '/', (size_t)(find_unescaped(first, "*?[") - first));
    for (size_t i = 1; slash && i < entries->count; i++)
        if (strncmp(first, entries->items[i], (size_t)(slash + 1 - first)) != 0)
            return true;
    return false;
}

char *paths_format_source(const struct paths *entries)
{
    return format_list(paths_need_colon(entries) ? ":" : "", entries);
}

static int add_literal(struct paths *paths, const char *entry, struct problem *why)
{
    char path[IO_PATH_MAX], *to = path;
    for (; *entry; entry++) {
        if (entry[0] == '\\' && entry[1] != '\0')
            entry++;
        *to++ = *entry;
    }
    *to = '\0';
    return paths_add(paths, path, why);
}

static int add_matches(struct paths *paths, const char *pattern, const struct matches *found,
                       struct problem *why)
{
    /* As in the shell, brackets that match nothing stand for themselves. */
    if (found->length == 0 && *find_unescaped(pattern, "*?") == '\0')
        return add_literal(paths, pattern, why);
    int error = 0;
    for (const char *path = NULL; !error && (path = argz_next(found->paths, found->length, path));)
        error = strlen(path) < IO_PATH_MAX ? paths_add(paths, path, why) : too_long(path, why);
    return error;
}

static int expand(struct directories *directories, uint64_t hang_ms, struct problem *why)
{
    const struct paths *patterns = &directories->patterns;
    struct matches found[VOLUME_MAX_PATHS] = {0};
    int error = matches_find((const char *const *)patterns->items, patterns->count, hang_ms, found);
    if (error)
        problem_set(why, error, "cannot expand the directory list: %s", strerror(-error));
    for (size_t i = 0, next = 0; !error && i < directories->entries.count; i++) {
        const char *entry = directories->entries.items[i];
        error = paths_is_glob(entry) ? add_matches(&directories->paths, entry, &found[next++], why)
                                     : add_literal(&directories->paths, entry, why);
    }
    for (size_t i = 0; i < patterns->count; i++)
        free(found[i].paths);
    return error;
}

int paths_resolve(const char *list, struct directories *directories, struct volume_options *options,
                  struct problem *why)
{
    char *base = getcwd(NULL, 0);
    int error = paths_parse_list(list, base ? base : "", &directories->entries, why);
    free(base);
    for (size_t i = 0; !error && i < directories->entries.count; i++)
        if (paths_is_glob(directories->entries.items[i]))
            error = paths_add(&directories->patterns, directories->entries.items[i], why);
    if (!error)
        error = expand(directories, options->hang_ms, why);
    if (!error && directories->paths.count == 0)
        error = problem_set(why, -ENOENT, "no directory matches %s", list);
    options->paths = (const char *const *)directories->paths.items;
    options->path_count = directories->paths.count;
    options->patterns = (const char *const *)directories->patterns.items;
    options->pattern_count = directories->patterns.count;
    return error;
}

void paths_free_directories(struct directories *directories)
{
    paths_free(&directories->entries);
    paths_free(&directories->paths);
    paths_free(&directories->patterns);
}
