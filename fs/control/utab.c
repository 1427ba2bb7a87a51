/* Keeps the entry that has umount(8) run the helper. */
#include "fs/control/utab.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/base/clock.h"
#include "fs/control/escape.h"

#define FOLDER "/run/mount"
#define TABLE FOLDER "/utab"
#define LOCK_PATIENCE (5 * SECOND)

/*
 * The source is not the mount's own, for mount(8) would then take the line for its own, and not
 * record options such as _netdev.
 */
#define BEFORE_TARGET "SRC=clrgc TARGET="
#define BEFORE_PID " ROOT=/ OPTS=x-clrgc.pid="

/* As libmount does. */
static int lock_table(void)
{
    if (mkdir(FOLDER, 0755) == 0)
        chmod(FOLDER, 0755);
    int lock = open(TABLE ".lock", O_RDONLY | O_CREAT | O_CLOEXEC, 0644);
    if (lock < 0)
        return -errno;
    for (uint64_t deadline = clock_now() + LOCK_PATIENCE; flock(lock, LOCK_EX | LOCK_NB);) {
        if (clock_now() > deadline) {
            close(lock);
            return -EBUSY;
        }
        clock_sleep(MILLISECOND);
    }
    return lock;
}

/* `start` is this mount's line up to the pid, or NULL when the mount has ended. */
static bool is_obsolete(const char *line, const char *start)
{
    const char *mark = strstr(line, BEFORE_PID);
    pid_t pid = mark ? (pid_t)strtol(mark + strlen(BEFORE_PID), NULL, 10) : 0;
    if (pid <= 0)
        return false;
    if (!start)
        return pid == getpid();
    return strncmp(line, start, strlen(start)) == 0 && kill(pid, 0) && errno == ESRCH;
}

static int copy_lines(FILE *to, const char *start)
{
    FILE *from = fopen(TABLE, "re");
    if (!from)
        return errno == ENOENT ? 0 : -errno;
    char *line = NULL;
    for (size_t room = 0; getline(&line, &room, from) > 0;)
        if (!is_obsolete(line, start))
            fputs(line, to);
    int error = feof(from) ? 0 : -EIO;
    free(line);
    fclose(from);
    return error;
}

static int replace_table(const char *start)
{
    FILE *table = fopen(TABLE ".clrgc", "we");
    if (!table)
        return -errno;
    int error = fchmod(fileno(table), 0644) ? -errno : copy_lines(table, start);
    if (start)
        fprintf(table, "%s%d\n", start, getpid());
    bool failed = ferror(table);
    if ((fclose(table) || failed) && !error)
        error = -EIO;
    if (!error && rename(TABLE ".clrgc", TABLE))
        error = -errno;
    if (error)
        unlink(TABLE ".clrgc");
    return error;
}

static int update(const char *start)
{
    int lock = lock_table();
    if (lock < 0)
        return lock;
    int error = replace_table(start);
    close(lock);
    return error;
}

int utab_add(const char *target)
{
    char *start, *field = escape_copy(ESCAPE_FSTAB, target);
    int error = -ENOMEM;
    if (field && asprintf(&start, BEFORE_TARGET "%s" BEFORE_PID, field) >= 0) {
        error = update(start);
        free(start);
    }
    free(field);
    return error;
}

int utab_remove(void)
{
    return update(NULL);
}
