/* The subcommands that steer a mounted volume, and say what it did. Each returns the exit code. */
#ifndef FS_PROGRAMS_STEERING_COMMANDS_H
#define FS_PROGRAMS_STEERING_COMMANDS_H

#include "fs/programs/command_line.h"

int command_pause(const struct command_line *line);
int command_resume(const struct command_line *line);
int command_cancel(const struct command_line *line);
int command_set(const struct command_line *line);
int command_history(const struct command_line *line);

#endif
