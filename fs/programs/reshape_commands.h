/* The subcommands that change the members or the layout. Each prints its outcome and returns the
 * exit code. */
#ifndef FS_PROGRAMS_RESHAPE_COMMANDS_H
#define FS_PROGRAMS_RESHAPE_COMMANDS_H

#include "fs/programs/command_line.h"

int command_replace(const struct command_line *line);
int command_add(const struct command_line *line);
int command_remove(const struct command_line *line);
int command_convert(const struct command_line *line);

#endif
