/*
 * Uses a file handle as an NFS server does.
 *
 *   handle save FILE >HANDLE
 *   handle write MOUNTPOINT <HANDLE  writes "resent" at the start of the file
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static union {
    struct file_handle head;
    char bytes[sizeof(struct file_handle) + MAX_HANDLE_SZ];
} handle = {.head.handle_bytes = MAX_HANDLE_SZ};

static int save(const char *path)
{
    int mount;
    return name_to_handle_at(AT_FDCWD, path, &handle.head, &mount, 0) ||
           fwrite(&handle, sizeof handle, 1, stdout) != 1;
}

static int resend(const char *mountpoint)
{
    if (fread(&handle, sizeof handle, 1, stdin) != 1)
        return 1;
    int file = open_by_handle_at(open(mountpoint, O_RDONLY), &handle.head, O_WRONLY);
    return file < 0 || dprintf(file, "resent") < 0;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: handle save|write PATH\n", stderr);
        return 2;
    }
    int failed = strcmp(argv[1], "save") == 0 ? save(argv[2]) : resend(argv[2]);
    if (failed)
        perror(argv[2]);
    return failed;
}
