/* Makes the system calls for which the shell has no command. It exits with 1 if one fails. */
#include <err.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PAGE 4096L
#define MAX_DEPTH 256
#define LIFE_SECONDS 120

static long must(long result, const char *call)
{
    if (result < 0)
        err(1, "%s", call);
    return result;
}

#define MUST(call) must(call, #call)

static long number(const char *text)
{
    return strtol(text, NULL, 10);
}

/* store READY PAGES FILE...: fills each with "x" through a mapping, creates READY, and stays. */
static void store(char **arguments)
{
    size_t size = (size_t)(number(arguments[1]) * PAGE);
    for (char **name = arguments + 2; *name; name++) {
        int file = (int)MUST(open(*name, O_RDWR | O_CREAT, 0644));
        MUST(ftruncate(file, (off_t)size));
        char *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (bytes == MAP_FAILED)
            err(1, "mmap");
        close(file);
        memset(bytes, 'x', size);
    }
    MUST(creat(arguments[0], 0644));
    pause();
}

/* copy FROM TO, and extend FILE: on a descriptor with O_SYNC. */
static void copy(char **arguments)
{
    int from = (int)MUST(open(arguments[0], O_RDONLY));
    int to = (int)MUST(open(arguments[1], O_WRONLY | O_CREAT | O_SYNC, 0644));
    MUST(copy_file_range(from, NULL, to, NULL, 1 << 30, 0));
}

static void extend(char **arguments)
{
    MUST(fallocate((int)MUST(open(arguments[0], O_WRONLY | O_DSYNC)), 0, 0, 1 << 20));
}

union handle {
    struct file_handle head;
    char bytes[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

/* handle FILE >HANDLE, and reopen MOUNTPOINT <HANDLE */
static void handle(char **arguments)
{
    union handle found = {.head.handle_bytes = MAX_HANDLE_SZ};
    MUST(name_to_handle_at(AT_FDCWD, arguments[0], &found.head, &(int){0}, 0));
    MUST(write(STDOUT_FILENO, &found, sizeof found));
}

static void reopen(char **arguments)
{
    union handle given;
    MUST(read(STDIN_FILENO, &given, sizeof given));
    MUST(open_by_handle_at((int)MUST(open(arguments[0], O_RDONLY)), &given.head, O_RDONLY));
}

static void write_asynchronously(aio_context_t context, int file, char *bytes, long depth)
{
    static struct iocb writes[MAX_DEPTH], *list[MAX_DEPTH];
    static struct io_event done[MAX_DEPTH];
    for (long i = 0; i < depth; i++) {
        writes[i] = (struct iocb){.aio_lio_opcode = IOCB_CMD_PWRITE,
                                  .aio_fildes = (unsigned)file,
                                  .aio_buf = (unsigned long)(bytes + i * PAGE),
                                  .aio_nbytes = PAGE,
                                  .aio_offset = i * PAGE};
        list[i] = &writes[i];
    }
    if (syscall(SYS_io_submit, context, depth, list) != depth ||
        syscall(SYS_io_getevents, context, depth, depth, done, NULL) != depth)
        err(1, "asynchronous I/O");
    for (long i = 0; i < depth; i++)
        if (done[i].res != PAGE)
            errx(1, "a write gave %lld", done[i].res);
}

/*
 * race FILE DEPTH ROUNDS CHECKED: writes DEPTH pages at once, directly, while a child reads them
 * through the cache. If CHECKED is 1, a buffered read after each round must give the new bytes.
 */
static void race(char **arguments)
{
    static _Alignas(PAGE) char wanted[MAX_DEPTH * PAGE], got[MAX_DEPTH * PAGE];
    long depth = number(arguments[1]);
    size_t size = (size_t)(depth * PAGE);
    int direct = (int)MUST(open(arguments[0], O_WRONLY | O_CREAT | O_DIRECT, 0644));
    int buffered = (int)MUST(open(arguments[0], O_RDONLY));
    MUST(pwrite(direct, wanted, size, 0));
    if (MUST(fork()) == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        alarm(LIFE_SECONDS);
        while (pread(buffered, got, size, 0) >= 0)
            continue;
        _exit(0);
    }
    aio_context_t context = 0;
    MUST(syscall(SYS_io_setup, depth, &context));
    for (long round = 1; round <= number(arguments[2]); round++) {
        memset(wanted, (int)round, size);
        write_asynchronously(context, direct, wanted, depth);
        MUST(pread(buffered, got, size, 0));
        if (number(arguments[3]) && memcmp(got, wanted, size) != 0)
            errx(1, "old bytes in round %ld", round);
    }
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(char **arguments);
        int least;
    } commands[] = {{"store", store, 3},   {"copy", copy, 2},     {"extend", extend, 1},
                    {"handle", handle, 1}, {"reopen", reopen, 1}, {"race", race, 4}};
    alarm(LIFE_SECONDS);
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (argc - 2 >= commands[i].least && strcmp(argv[1], commands[i].name) == 0) {
            commands[i].run(argv + 2);
            return 0;
        }
    }
    errx(2, "no such command");
}
