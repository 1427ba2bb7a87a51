/* How every program starts, reads its options and exits. */
#include "fs/programs/program.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "fs/control/escape.h"

void program_misused(const struct program *program, const char *complaint)
{
    if (complaint)
        escape_complain("%s", complaint);
    const char *end = strstr(program->help, "\n\n");
    fprintf(stderr, "%.*s\nSee %s --help.\n", (int)(end - program->help), program->help,
            program_invocation_short_name);
    exit(program->usage_code);
}

int program_next_flag(const struct program *program, int argc, char **argv, const char *flags,
                      const struct option *long_flags)
{
    argv[0] = program_invocation_short_name; /* for getopt's own complaints */
    int flag = getopt_long(argc, argv, flags, long_flags, NULL);
    if (flag == '?')
        program_misused(program, NULL);
    if (flag == 'h')
        fputs(program->help, stdout);
    else if (flag == 'V')
        printf("%s %s\n", program_invocation_short_name, PACKAGE_VERSION);
    else
        return flag;
    exit(EXIT_SUCCESS);
}
