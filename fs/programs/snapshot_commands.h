/* The subcommands of clrgc snapshot. Each prints its outcome and returns the exit code. */
#ifndef FS_PROGRAMS_SNAPSHOT_COMMANDS_H
#define FS_PROGRAMS_SNAPSHOT_COMMANDS_H

#include "fs/programs/command_line.h"

int command_snapshot_create(const struct command_line *line);
int command_snapshot_delete(const struct command_line *line);
int command_snapshot_rollback(const struct command_line *line);
int command_snapshot_list(const struct command_line *line);
int command_snapshot_diff(const struct command_line *line);
int command_snapshot_auto(const struct command_line *line);

#endif
