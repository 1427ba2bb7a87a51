/* What all the programs do alike. */
#ifndef FS_PROGRAMS_PROGRAM_H
#define FS_PROGRAMS_PROGRAM_H

#include <getopt.h>

#include "fs/base/problem.h"

/* Every table of long options ends in these, and every string of short ones has "hV". */
#define PROGRAM_OPTIONS                                                                            \
    {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'},                         \
    {                                                                                              \
        0                                                                                          \
    }

struct program {
    const char *help; /* up to its first empty line, it is the usage */
    int usage_code;   /* the exit code for a bad command line */
};

/* As getopt_long(), but exits on --help, on --version and on an unknown flag. */
int program_next_flag(const struct program *program, int argc, char **argv, const char *flags,
                      const struct option *long_flags);

/* Shows the complaint, if any, and the usage. */
_Noreturn void program_misused(const struct program *program, const char *complaint);

/* For -N, before any thread starts: that of a process, by its id, or that of a file. */
int program_enter_namespace(const char *name, struct problem *why);

#endif
