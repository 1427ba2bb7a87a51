/* Finds out about the process that made a request. */
#include "fs/fuse/caller.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fs/control/mounts.h"
#include "fs/fuse/front.h"

bool caller_is_in_group(fuse_req_t request, gid_t group)
{
    if (fuse_req_ctx(request)->gid == group)
        return true;
    int room = fuse_req_getgroups(request, 0, NULL);
    gid_t *groups = room > 0 ? calloc((size_t)room, sizeof *groups) : NULL;
    int count = groups ? fuse_req_getgroups(request, room, groups) : 0;
    bool found = false;
    for (int i = 0; i < count && i < room; i++)
        found |= groups[i] == group;
    free(groups);
    return found;
}

bool caller_may_keep_setid(fuse_req_t request)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, caller->pid};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return caller->uid == 0 && caller->pid && !syscall(SYS_capget, &header, sets) &&
           sets[CAP_TO_INDEX(CAP_FSETID)].effective & CAP_TO_MASK(CAP_FSETID);
}

static bool is_shortage(int error)
{
    return error == EMFILE || error == ENFILE || error == ENOMEM;
}

static bool is_synchronous(pid_t pid, const char *descriptor)
{
    char path[NAME_MAX + 32], text[128] = "";
    snprintf(path, sizeof path, "/proc/%d/fdinfo/%s", pid, descriptor);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return is_shortage(errno);
    const char *flags = read(file, text, sizeof text - 1) > 0 ? strstr(text, "flags:") : NULL;
    close(file);
    return flags && (strtoul(flags + strlen("flags:"), NULL, 8) & O_DSYNC);
}

bool caller_wants_sync(fuse_req_t request, fuse_ino_t inode)
{
    char path[32];
    pid_t pid = fuse_req_ctx(request)->pid;
    snprintf(path, sizeof path, "/proc/%d/fd", pid);
    DIR *descriptors = opendir(path);
    if (!descriptors)
        return is_shortage(errno);
    bool found = false;
    for (const struct dirent *entry; !found && (entry = readdir(descriptors));)
        found =
            mounts_is_file(dirfd(descriptors), entry->d_name, front_of(request)->device, inode) &&
            is_synchronous(pid, entry->d_name);
    closedir(descriptors);
    return found;
}
