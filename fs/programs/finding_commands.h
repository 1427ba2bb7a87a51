/* The subcommands that are given no volume. Each prints its outcome and returns the exit code. */
#ifndef FS_PROGRAMS_FINDING_COMMANDS_H
#define FS_PROGRAMS_FINDING_COMMANDS_H

#include "fs/programs/command_line.h"

int command_list(const struct command_line *line);
int command_status_of_all(const struct command_line *line);
int command_scan(const struct command_line *line);

#endif
