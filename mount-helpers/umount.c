/* umount.fuse.clrgc: its command line. */
#include <stdlib.h>
#include <sys/mount.h>

#include "fs/control/escape.h"
#include "fs/programs/program.h"
#include "fs/programs/unmount.h"

#define EXIT_UNMOUNT_FAILED 32 /* as in umount(8) */

static const struct program program = {
    "Usage: umount.fuse.clrgc MOUNTPOINT [-flnrv] [-N NS]\n"
    "\n"
    "Unmounts a volume, and returns when all is durable and its members are free.\n"
    "umount(8) runs it.\n"
    "\n"
    "  -l  detach the mount now, and do not wait\n"
    "  -f  abort the connection to the daemon, and do not wait\n"
    "  -N  unmount in the namespace of that process or file\n"
    "  -n, -r and -v have no effect\n",
    1,
};

static const struct option long_flags[] = {PROGRAM_OPTIONS};

int main(int argc, char **argv)
{
    int flag, flags = 0;
    const char *namespace = NULL;
    struct problem why;
    while ((flag = program_next_flag(&program, argc, argv, "flnrvt:N:hV", long_flags)) != -1) {
        flags |= flag == 'f' ? MNT_FORCE : flag == 'l' ? MNT_DETACH : 0;
        namespace = flag == 'N' ? optarg : namespace;
    }
    if (argc - optind != 1)
        program_misused(&program, "name one mount point");
    if (namespace && program_enter_namespace(namespace, &why)) {
        escape_complain("%s", why.text);
        return EXIT_UNMOUNT_FAILED;
    }
    return unmount_volume(argv[optind], flags) ? EXIT_SUCCESS : EXIT_UNMOUNT_FAILED;
}
