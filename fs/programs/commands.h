/* The subcommands of clrgc. Each prints its outcome and returns the exit code. */
#ifndef FS_PROGRAMS_COMMANDS_H
#define FS_PROGRAMS_COMMANDS_H

#include "fs/programs/command_line.h"

/* Says why `command` could not even start on the mount point `path`. */
int command_abort(int (*command)(const struct command_line *line), const char *path,
                  const struct problem *why);

int command_status(const struct command_line *line);
int command_metrics(const struct command_line *line);
int command_wait(const struct command_line *line);
int command_sync(const struct command_line *line);
int command_scrub(const struct command_line *line);
int command_compact(const struct command_line *line);

#endif
