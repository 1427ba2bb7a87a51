/*
 * delayed_mount MOUNTPOINT OPTIONS CALL_US:BYTES_PER_SECOND:DIR...
 *
 * Serves a volume in the foreground, with each member made as slow as its argument says.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fs/fuse/session.h"
#include "fs/programs/daemon.h"
#include "tests/support/delay_io.h"

static const char *slow_down(struct io *io, const char *argument)
{
    char *rest;
    struct delay delay = {.call_us = strtoull(argument, &rest, 10)};
    if (*rest == ':')
        delay.bytes_per_second = strtoull(rest + 1, &rest, 10);
    return *rest == ':' && !delay_io_set(io, rest + 1, delay) ? rest + 1 : NULL;
}

int main(int argc, char **argv)
{
    struct problem why = {
        "usage: delayed_mount MOUNTPOINT OPTIONS CALL_US:BYTES_PER_SECOND:DIR..."};
    struct session_plan plan = {.source = "delayed", .mountpoint = argc > 1 ? argv[1] : NULL};
    const char *paths[VOLUME_MAX_PATHS];
    struct io *io = delay_io_new(io_posix());
    options_default(&plan.options, true);
    plan.options.volume.io = io;
    plan.options.volume.paths = paths;
    bool failed = !io || argc < 4 || argc - 3 > VOLUME_MAX_PATHS ||
                  options_parse(&plan.options, argv[2], false, &why);
    for (int i = 3; !failed && i < argc; i++)
        failed = !(paths[plan.options.volume.path_count++] = slow_down(io, argv[i]));
    daemon_tune();
    if (failed || session_run(&plan, &why)) {
        fprintf(stderr, "%s\n", why.text);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
