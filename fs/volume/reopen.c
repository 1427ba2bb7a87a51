/* Goes between read-only and writable by closing the volume, so that each is what a mount gets. */
#include "fs/volume/private.h"

#include <stdlib.h>
#include <string.h>

#include "fs/volume/open.h"
#include "fs/volume/status.h"

int volume_check_reopening(struct volume *volume, struct problem *why)
{
    struct status *status;
    int error = members_config(volume->members)->read_only ? 0 : volume_commit(volume);
    if (error)
        return problem_set(why, error, "the last changes are not durable: %s", strerror(-error));
    if ((error = status_take(volume, &status)))
        return problem_set(why, error, "%s", strerror(-error));
    if (status->state == STATUS_FAILED)
        error = problem_set(why, -EIO, "the volume has failed: %s", status->reason);
    status_free(status);
    return error;
}

static void add_path(const char **paths, size_t *count, const char *path)
{
    for (size_t i = 0; i < *count; i++)
        if (strcmp(paths[i], path) == 0)
            return;
    if (*count < VOLUME_MAX_PATHS)
        paths[(*count)++] = path;
}

int volume_reopen(struct volume **volume, const struct volume_options *options, struct problem *why)
{
    struct status *status = NULL;
    struct references *references = references_new();
    if (!references || status_take(*volume, &status)) {
        references_free(references);
        return problem_set(why, -ENOMEM, "out of memory");
    }
    const char *paths[VOLUME_MAX_PATHS];
    struct volume_options next = *options;
    next.paths = paths;
    next.path_count = 0;
    for (size_t i = 0; i < status->member_count; i++)
        add_path(paths, &next.path_count, status->members[i].path);
    for (size_t i = 0; i < options->path_count; i++)
        add_path(paths, &next.path_count, options->paths[i]);

    volume_hand_over(*volume, &references);
    *volume = NULL;
    int error = volume_take_over(&next, &references, volume, why);
    next.read_only = status->mounted_read_only;
    if (error)
        volume_take_over(&next, &references, volume, &(struct problem){""});
    references_free(references);
    status_free(status);
    return error;
}
