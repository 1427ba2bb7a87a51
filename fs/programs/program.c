/* How every program starts, reads its options and exits. */
#include "fs/programs/program.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config.h"
#include "fs/control/escape.h"
#include "fs/control/suggest.h"

void program_misused(const struct program *program, const char *complaint)
{
    if (complaint)
        escape_complain("%s", complaint);
    const char *end = strstr(program->help, "\n\n");
    fprintf(stderr, "%.*s\nSee %s --help.\n", (int)(end - program->help), program->help,
            program_invocation_short_name);
    exit(program->usage_code);
}

/* getopt has said what is wrong, and knows abbreviations. */
_Noreturn static void refuse_flag(const struct program *program, const char *word,
                                  const struct option *long_flags)
{
    struct suggestion suggestion = {0};
    if (!optopt && strncmp(word, "--", 2) == 0) {
        suggestion = (struct suggestion){.typed = word + 2, .length = strcspn(word + 2, "=")};
        for (; long_flags->name; long_flags++)
            suggest_offer(&suggestion, long_flags->name);
    }
    if (suggestion.best)
        escape_complain("did you mean '--%s'?", suggestion.best);
    program_misused(program, NULL);
}

int program_next_flag(const struct program *program, int argc, char **argv, const char *flags,
                      const struct option *long_flags)
{
    argv[0] = program_invocation_short_name; /* for getopt's own complaints */
    int flag = getopt_long(argc, argv, flags, long_flags, NULL);
    if (flag == '?')
        refuse_flag(program, argv[optind - 1], long_flags);
    if (flag == 'h')
        fputs(program->help, stdout);
    else if (flag == 'V')
        printf("%s %s\n", program_invocation_short_name, PACKAGE_VERSION);
    else
        return flag;
    exit(EXIT_SUCCESS);
}

int program_enter_namespace(const char *name, struct problem *why)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%s/ns/mnt", name);
    int namespace = open(name[strspn(name, "0123456789")] ? name : path, O_RDONLY | O_CLOEXEC);
    int error = namespace < 0 || setns(namespace, CLONE_NEWNS) ? -errno : 0;
    if (namespace >= 0)
        close(namespace);
    return error ? problem_set(why, error, "cannot enter the mount namespace %s: %s", name,
                               strerror(-error))
                 : 0;
}
