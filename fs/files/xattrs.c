/* Extended attributes: their namespaces and limits. */
#include <errno.h>
#include <string.h>
#include <sys/xattr.h>

#include "fs/base/numbers.h"
#include "fs/files/acl.h"
#include "fs/files/attributes.h"
#include "fs/files/files.h"
#include "meta/xattr.h"

#define TRUSTED "trusted."

static bool has_prefix(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

static bool is_acl(const char *name)
{
    return strcmp(name, FILES_ACL_ACCESS) == 0 || strcmp(name, FILES_ACL_DEFAULT) == 0;
}

static int check_name(const char *name)
{
    static const char *const namespaces[] = {"security.", TRUSTED, "user."};
    if (strnlen(name, XATTR_NAME_MAX + 1) > XATTR_NAME_MAX)
        return -ERANGE;
    for (size_t i = 0; i < COUNT(namespaces); i++)
        if (has_prefix(name, namespaces[i]))
            return name[strlen(namespaces[i])] ? 0 : -EINVAL;
    return is_acl(name) ? 0 : -EOPNOTSUPP;
}

static ssize_t try_getxattr(struct files *files, uint64_t inode, const char *name, void *value,
                            size_t size)
{
    struct meta *meta;
    int result = check_name(name);
    if (result == 0)
        result = inode == FILES_SNAPSHOTS ? -ENODATA : access_begin(files, ACCESS_READ, &meta);
    if (result)
        return result;
    result = access_end(files, xattr_get(meta, inode, name, value, size));
    return result > 0 && size > 0 && (size_t)result > size ? -ERANGE : result;
}

ssize_t files_getxattr(struct files *files, uint64_t inode, const char *name, void *value,
                       size_t size)
{
    ssize_t result;
    RETRY(result, try_getxattr(files, inode, name, value, size));
    return result;
}

struct name_list {
    bool privileged;
    char *names;
    size_t size, needed;
};

static void add_to_list(void *context, const char *name, size_t value_size)
{
    (void)value_size;
    struct name_list *list = context;
    if (!list->privileged && has_prefix(name, TRUSTED))
        return;
    size_t length = strlen(name) + 1;
    if (list->needed + length <= list->size)
        memcpy(list->names + list->needed, name, length);
    list->needed += length;
}

static ssize_t try_listxattr(struct files *files, uint64_t inode, bool privileged, char *names,
                             size_t size)
{
    struct meta *meta;
    struct name_list list = {.privileged = privileged, .names = names, .size = size};
    if (inode == FILES_SNAPSHOTS)
        return 0;
    int result = access_begin(files, ACCESS_READ, &meta);
    if (result == 0)
        result = access_end(files, xattr_list(meta, inode, add_to_list, &list));
    if (result < 0)
        return result;
    return size > 0 && list.needed > size ? -ERANGE : (ssize_t)list.needed;
}

ssize_t files_listxattr(struct files *files, uint64_t inode, bool privileged, char *names,
                        size_t size)
{
    ssize_t result;
    RETRY(result, try_listxattr(files, inode, privileged, names, size));
    return result;
}

/* What a file's attributes would come to with a new value for one name. */
struct usage {
    const char *name;
    bool exists;
    size_t names, bytes;
};

static void add_to_usage(void *context, const char *name, size_t value_size)
{
    struct usage *usage = context;
    if (strcmp(name, usage->name) == 0) {
        usage->exists = true;
    } else {
        usage->names += strlen(name) + 1;
        usage->bytes += value_size;
    }
}

static int put_within_limits(struct meta *meta, uint64_t inode, const char *name, const void *value,
                             size_t size, int flags)
{
    struct usage usage = {.name = name, .names = strlen(name) + 1, .bytes = size};
    int result = xattr_list(meta, inode, add_to_usage, &usage);
    if (result < 0)
        return result;
    if ((flags & XATTR_CREATE) && usage.exists)
        return -EEXIST;
    if ((flags & XATTR_REPLACE) && !usage.exists)
        return -ENODATA;
    if (usage.names > FILES_XATTR_NAMES_MAX || usage.bytes > FILES_XATTR_BYTES_MAX)
        return -ENOSPC;
    return xattr_put(meta, inode, name, value, size);
}

static int put_acl(struct meta *meta, struct inode *inode, const char *name, const void *value,
                   size_t size, int flags)
{
    struct acl_summary summary;
    int result = acl_summarize(value, size, &summary);
    if (result < 0)
        return result;
    if (S_ISLNK(inode->mode))
        return -EOPNOTSUPP;
    if (strcmp(name, FILES_ACL_ACCESS) == 0) {
        inode->mode = (inode->mode & ~(uint32_t)ACCESSPERMS) | summary.permissions;
        if (flags & FILES_XATTR_DROP_SETGID)
            inode->mode &= ~(uint32_t)S_ISGID;
        if (!summary.extended)
            return xattr_delete(meta, inode->id, name);
    } else if (!S_ISDIR(inode->mode)) {
        return -EACCES;
    }
    return put_within_limits(meta, inode->id, name, value, size, 0);
}

static int begin_change(struct files *files, enum access access, uint64_t id, struct meta **meta,
                        struct inode *inode)
{
    int result = attributes_begin(files, access, id, meta, inode);
    return !result && attributes_allow(inode, false) ? access_end(files, -EPERM) : result;
}

static int end_change(struct files *files, struct meta *meta, struct inode *inode, int result)
{
    inode_mark_changed(inode);
    return access_end(files, result < 0 ? result : inode_put(meta, inode));
}

static int try_setxattr(struct files *files, uint64_t inode, const char *name, const void *value,
                        size_t size, int flags)
{
    struct meta *meta;
    struct inode row;
    int result = size > XATTR_SIZE_MAX ? -E2BIG : check_name(name);
    if (result == 0)
        result = begin_change(files, ACCESS_GROW, inode, &meta, &row);
    if (result)
        return result;
    if (is_acl(name))
        result = put_acl(meta, &row, name, value, size, flags);
    else
        result = put_within_limits(meta, inode, name, value, size, flags);
    return end_change(files, meta, &row, result);
}

int files_setxattr(struct files *files, uint64_t inode, const char *name, const void *value,
                   size_t size, int flags)
{
    int result;
    RETRY(result, try_setxattr(files, inode, name, value, size, flags));
    return result;
}

static int try_removexattr(struct files *files, uint64_t inode, const char *name)
{
    struct meta *meta;
    struct inode row;
    int result = check_name(name);
    if (result == 0)
        result = begin_change(files, ACCESS_FREE, inode, &meta, &row);
    if (result)
        return result;
    result = xattr_delete(meta, inode, name);
    /* As on ext4, it is no error to remove an ACL that is not there. */
    return end_change(files, meta, &row, result == 0 && !is_acl(name) ? -ENODATA : result);
}

int files_removexattr(struct files *files, uint64_t inode, const char *name)
{
    int result;
    RETRY(result, try_removexattr(files, inode, name));
    return result;
}
