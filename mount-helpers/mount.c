/* mount.clrgc: its command line. */
#include <argz.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "fs/control/escape.h"
#include "fs/control/paths.h"
#include "fs/control/source.h"
#include "fs/fuse/session.h"
#include "fs/programs/daemon.h"
#include "fs/programs/program.h"
#include "fs/programs/remount.h"

#define EXIT_MOUNT_FAILED 32 /* as in mount(8) */

static const struct program program = {
    "Usage: mount.clrgc [:]DIR[:DIR...] MOUNTPOINT [-sfnv] [-N NS] [-o OPTIONS]\n"
    "       mount.clrgc [:]LABEL=NAME|[:]UUID=ID MOUNTPOINT ...\n"
    "\n"
    "Mounts the volume in those directories, which may be globs and in any order.\n"
    "A colon in front keeps systemd from requiring the first directory's disk, and\n"
    "mount(8) from looking for a block device with that label.\n"
    "\n"
    "  -f  check the arguments, but do not mount\n"
    "  -s  ignore unknown options\n"
    "  -v  list the directories\n"
    "  -N  mount in the namespace of that process or file\n"
    "  -n  has no effect\n"
    "\n"
    "Options, beside those of mount(8):\n"
    "  rescue             serve, read-only, what is left when too many members are gone\n"
    "  noautoreplace      do not take over an empty directory at a lost member's path\n"
    "  fsync=file         fsync does not wait for what was written to other files\n"
    "  writeback          let the kernel gather writes; ENOSPC then comes from fsync\n"
    "  compress=zstd[:N]  compress what is written, at level N\n"
    "  memory=SIZE        the budget for buffers and caches\n"
    "  repair_rate=SIZE   rebuild, move or convert at most this much a second\n"
    "  hang_timeout=TIME  fault a member that takes this long to answer\n"
    "  spare_after=TIME   rebuild a member into the others when it is this long gone\n"
    "  scrub_due=TIME     call a scrub overdue this long after the last\n"
    "  hook=PROGRAM       run this on each event\n"
    "  kernel=NAME        auto, isal or gfni\n"
    "  allow_other        serve other users too, as root's mounts always do\n"
    "  foreground         stay in the foreground, and print events\n",
    1,
};

static const struct option long_flags[] = {PROGRAM_OPTIONS};

static int resolve_mountpoint(const char *path, char resolved[PATH_MAX],
                              const struct paths *members, struct problem *why)
{
    struct stat status;
    if (!realpath(path, resolved) || stat(resolved, &status))
        return problem_set(why, -errno, "mount point %s: %s", path,
                           errno == ENOTCONN ? "a dead mount is there: unmount it"
                                             : strerror(errno));
    if (!S_ISDIR(status.st_mode))
        return problem_set(why, -ENOTDIR, "mount point %s is not a directory", path);
    for (size_t i = 0; i < members->count; i++)
        if (paths_within(members->items[i], resolved) || paths_within(resolved, members->items[i]))
            return problem_set(why, -EINVAL, "%s and the mount point %s must not hold one another",
                               members->items[i], resolved);
    return 0;
}

static int run_daemon(struct session_plan *plan, struct problem *why)
{
    bool foreground = plan->options.foreground;

    if (chdir("/"))
        return problem_set(why, -errno, "cannot enter /: %s", strerror(errno));
    daemon_tune();

    int role = foreground ? 0 : daemon_fork();
    if (role == -ECHILD)
        return problem_set(why, role, "%s", ""); /* the daemon has said why */
    if (role != 0)
        return role > 0 ? 0 : problem_set(why, role, "cannot fork: %s", strerror(-role));

    plan->ready = foreground ? NULL : daemon_ready;
    /* It connects now, for the gravest events may come when no descriptor is free. */
    openlog("clrgc", LOG_PID | LOG_NDELAY | (foreground ? LOG_PERROR : 0), LOG_DAEMON);
    int error = session_run(plan, why);
    char *reason = error && !foreground ? escape_copy(ESCAPE_TERMINAL, why->text) : NULL;
    if (reason)
        syslog(LOG_ERR, "%s", reason);
    free(reason);
    return error;
}

static int mount_list(const char *list, const char *target, struct session_plan *plan, bool fake,
                      bool verbose, struct problem *why)
{
    static char mountpoint[PATH_MAX];
    struct directories directories = {0};
    int error = source_resolve(list, &directories, &plan->options.volume, why);
    if (!error)
        error = resolve_mountpoint(target, mountpoint, &directories.paths, why);
    for (size_t i = 0; !error && verbose && i < directories.paths.count; i++)
        escape_complain("looking for a member in %s", directories.paths.items[i]);

    /* mount -a knows a mounted line by its source, so an absolute list stays as it was typed. */
    bool as_typed = list[*list == ':'] == '/' || !directories.entries.count;
    char *absolute = as_typed ? NULL : paths_format_source(&directories.entries);
    plan->source = absolute ? absolute : list;
    plan->mountpoint = mountpoint;
    if (!error && !fake)
        error = run_daemon(plan, why);
    free(absolute);
    paths_free_directories(&directories);
    return error;
}

int main(int argc, char **argv)
{
    struct session_plan plan = {0};
    struct problem why;
    bool sloppy = false, fake = false, verbose = false;
    const char *flags = "sfnvo:t:N:hV", *namespace = NULL;
    int flag;
    while ((flag = program_next_flag(&program, argc, argv, flags, long_flags)) != -1) {
        sloppy |= flag == 's';
        fake |= flag == 'f';
        verbose |= flag == 'v';
        namespace = flag == 'N' ? optarg : namespace;
    }
    if (argc - optind != 2)
        program_misused(&program, "name the directories and the mount point");

    /* A second pass, because -s may follow -o. */
    options_default(&plan.options, geteuid() == 0);
    char *list = NULL;
    size_t length = 0;
    int error = 0;
    for (optind = 0;
         !error && (flag = program_next_flag(&program, argc, argv, flags, long_flags)) != -1;) {
        if (flag == 'o' && options_parse(&plan.options, optarg, sloppy, &why)) {
            free(list);
            program_misused(&program, why.text);
        }
        if (flag == 'o' && argz_add(&list, &length, optarg))
            error = problem_set(&why, -ENOMEM, "out of memory");
    }
    argz_stringify(list, length, ',');

    if (!error && namespace)
        error = program_enter_namespace(namespace, &why);
    if (!error)
        error = options_check_hook(&plan.options, &why);
    if (!error && !plan.options.remount)
        error = mount_list(argv[optind], argv[optind + 1], &plan, fake, verbose, &why);
    else if (!error && !fake)
        error = remount_volume(argv[optind + 1], list, &why);
    free(list);
    if (!error)
        return EXIT_SUCCESS;
    if (why.text[0])
        escape_complain("%s", why.text);
    return EXIT_MOUNT_FAILED;
}
