/* Snapshots for the model test: clrgc's on the volume, and copies beside the plain directory. */
#include <inttypes.h>
#include <spawn.h>
#include <stdbool.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/files/model.h"

/* The script has the plain directory in $1, the volume in $2 and a name in $3. */
static bool run(const struct snapshots *snapshots, const char *script, const char *name)
{
    const char *words[] = {"sh", "-ec", script, "sh", snapshots->plain, snapshots->volume,
                           name, NULL};
    pid_t child;
    int status;
    fflush(stdout);
    return !posix_spawnp(&child, "sh", NULL, NULL, (char **)words, environ) &&
           waitpid(child, &status, 0) == child && !status;
}

const char *snapshots_take(struct snapshots *snapshots, uint64_t dice)
{
    char *name = snapshots->names[snapshots->count++];
    snprintf(name, sizeof *snapshots->names, "it's %" PRIx64 "\xff", dice);
    return run(snapshots, "clrgc snapshot create \"$2\" \"$3\"; cp -a \"$1\" \"$1-$3\"", name)
               ? "snapshot"
               : NULL;
}

const char *snapshots_delete(struct snapshots *snapshots, size_t index)
{
    bool done = run(snapshots,
                    "clrgc snapshot delete \"$2\" \"$3\"; rm -rf \"$1-$3\"; test ! -e "
                    "\"$2/.clrgc-snapshots/$3\"",
                    snapshots->names[index]);
    memmove(snapshots->names + index, snapshots->names + index + 1,
            (--snapshots->count - index) * sizeof *snapshots->names);
    return done ? "delete-snapshot" : NULL;
}

const char *snapshots_roll_back(struct snapshots *snapshots, size_t index)
{
    char link[MODEL_PATH_MAX], *undo = snapshots->names[snapshots->count++];
    if (!run(snapshots,
             "said=$(clrgc snapshot rollback \"$2\" \"$3\"); undo=${said##* };"
             "mv \"$1\" \"$1-$undo\"; cp -a \"$1-$3\" \"$1\"; ln -sfn \"$undo\" \"$1.undo\"",
             snapshots->names[index]))
        return NULL;
    snprintf(link, sizeof link, "%s.undo", snapshots->plain);
    memset(undo, 0, sizeof *snapshots->names);
    return readlink(link, undo, sizeof *snapshots->names - 1) > 0 ? "rollback" : NULL;
}
