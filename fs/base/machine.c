/* Asks the kernel how much memory there is. */
#include "fs/base/machine.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fs/base/numbers.h"

/* "max", or no such file, is no limit. */
static uint64_t read_limit(const char *path)
{
    char text[32] = "", *end;
    FILE *file = fopen(path, "re");
    bool found = file && fgets(text, sizeof text, file);
    if (file)
        fclose(file);
    uint64_t limit = strtoull(text, &end, 10);
    return found && end != text ? limit : UINT64_MAX;
}

static uint64_t lowest_limit(const char *root, const char *tree, char *group, const char *name)
{
    uint64_t limit = UINT64_MAX;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        char path[PATH_MAX];
        *end = '\0';
        if (snprintf(path, sizeof path, "%s%s%s/%s", root, tree, group, name) < PATH_MAX)
            limit = least(limit, read_limit(path));
    }
    return limit;
}

uint64_t machine_group_limit(const char *listing, const char *root)
{
    uint64_t limit = UINT64_MAX;
    char line[PATH_MAX], *found;
    FILE *file = fopen(listing, "re");
    while (file && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, "0::", 3) == 0)
            limit = least(limit, lowest_limit(root, "", line + 3, "memory.max"));
        else if ((found = strstr(line, ":memory:")))
            limit = least(limit, lowest_limit(root, "/memory", found + strlen(":memory:"),
                                              "memory.limit_in_bytes"));
    }
    if (file)
        fclose(file);
    return limit;
}

uint64_t machine_memory(void)
{
    long pages = sysconf(_SC_PHYS_PAGES);
    return least(pages > 0 ? (uint64_t)pages * (uint64_t)sysconf(_SC_PAGESIZE) : 0,
                 machine_group_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
}
