/* clrgc iostat. It returns the exit code. */
#ifndef FS_PROGRAMS_IOSTAT_H
#define FS_PROGRAMS_IOSTAT_H

#include "fs/programs/command_line.h"

int command_iostat(const struct command_line *line);

#endif
