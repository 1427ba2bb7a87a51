/* The steps that dirty many pages of the database, with two crowds of long symlinks. */
#include "tests/life/steps.h"

#define CROWD 200
#define TARGET_BYTES 3900 /* a page each */

static const char *const folders[] = {"early", "late"};

struct names {
    char of[2 * CROWD][FILES_NAME_MAX + 1];
    size_t count;
};

static bool note_name(void *context, const char *name, const struct stat *status, uint64_t next)
{
    struct names *names = context;
    (void)status, (void)next;
    if (name[0] != '.' && names->count < COUNT(names->of))
        snprintf(names->of[names->count++], sizeof *names->of, "%s", name);
    return true;
}

/* Returns the folder's inode, or 0. */
static uint64_t list(struct life *life, const char *folder, struct names *names)
{
    struct stat status;
    names->count = 0;
    int error = files_lookup(volume_files(life->volume), FILES_ROOT, folder, &status);
    if (error == -ENOENT || !work_went_well(life, error, "lookup"))
        return 0;
    error = files_list(volume_files(life->volume), status.st_ino, 0, false, note_name, names);
    files_forget(volume_files(life->volume), status.st_ino, 1);
    return work_went_well(life, error, "list") ? status.st_ino : 0;
}

static void gather(struct life *life, const char *folder)
{
    static char target[TARGET_BYTES + 1];
    uint64_t parent = 0, inode;
    memset(target, 'x', TARGET_BYTES);
    int error = work_make(life, FILES_ROOT, folder, S_IFDIR, NULL, &parent);
    for (unsigned i = 0; !error && i < CROWD; i++) {
        char name[16];
        snprintf(name, sizeof name, "%u", i);
        error = work_make(life, parent, name, S_IFLNK, target, &inode);
    }
    if (error != -EEXIST)
        work_went_well(life, error, "symlink");
}

static void disperse(struct life *life, const char *folder)
{
    static struct names names;
    uint64_t parent = list(life, folder, &names);
    int error = 0;
    for (size_t i = 0; parent && !error && i < names.count; i++)
        error = files_unlink(volume_files(life->volume), parent, names.of[i]);
    if (parent && !error)
        error = files_rmdir(volume_files(life->volume), FILES_ROOT, folder);
    work_went_well(life, error, "unlink");
}

void crowd_clear(struct life *life)
{
    for (size_t i = 0; i < COUNT(folders); i++)
        disperse(life, folders[i]);
}

void step_crowd(struct life *life)
{
    for (size_t i = 0; i < COUNT(folders); i++)
        gather(life, folders[i]);
}

/* With the early crowd gone, the database shrinks by moving the late one, while others fsync. */
void step_vacuum(struct life *life)
{
    step_crowd(life);
    if (life_draw(life, 4) == 0)
        step_fill(life);
    work_commit(life);
    disperse(life, folders[0]);
    uint64_t end = clock_now() + 5 * life->options.tick_ms * MILLISECOND;
    for (bool eager = life_draw(life, 2); !work_commit(life) && clock_now() < end;)
        clock_sleep(eager ? MILLISECOND / 2 : less(end, clock_now()));
    if (life_draw(life, 2))
        disperse(life, folders[1]);
}

void step_lengthen(struct life *life)
{
    static struct names names;
    for (size_t folder = 0; folder < COUNT(folders); folder++) {
        uint64_t parent = list(life, folders[folder], &names);
        int error = 0;
        for (size_t i = 0; parent && !error && i < names.count; i++) {
            char longer[FILES_NAME_MAX + 1];
            snprintf(longer, sizeof longer, "%-255.255s", names.of[i]);
            error =
                files_rename(volume_files(life->volume), parent, names.of[i], parent, longer, 0);
        }
        work_went_well(life, error, "rename");
    }
}
