/* Parses ACLs, and keeps them in step with the mode. */
#include "fs/files/acl.h"

#include <errno.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <stdlib.h>

#include "fs/files/files.h"
#include "meta/bytes.h"
#include "meta/xattr.h"

/* A version, then entries: a word with the tag below the permissions, and a word with an id. */
#define HEADER_SIZE sizeof(struct posix_acl_xattr_header)
#define ENTRY_SIZE sizeof(struct posix_acl_xattr_entry)
#define TAG_BITS 16
#define TAG_MASK 0xffffU

enum {
    OTHER,
    GROUP,
    OWNER,
    CLASSES
}; /* in the order of their bits in a mode */

struct acl {
    uint8_t *bytes;
    size_t size;
    size_t classes[CLASSES]; /* where the entries are that the mode stands for */
    struct acl_summary summary;
};

/* Fills in `classes` and `summary`. */
static int parse(const uint8_t *bytes, size_t size, struct acl *acl)
{
    if (size < HEADER_SIZE || (size - HEADER_SIZE) % ENTRY_SIZE != 0 ||
        load32(bytes) != POSIX_ACL_XATTR_VERSION)
        return -EINVAL;

    const uint32_t required = ACL_USER_OBJ | ACL_GROUP_OBJ | ACL_OTHER;
    const uint32_t named = ACL_USER | ACL_GROUP;
    uint32_t seen = 0;
    for (size_t at = HEADER_SIZE; at < size; at += ENTRY_SIZE) {
        uint32_t tag = load32(bytes + at) & TAG_MASK;
        /* Each tag is one bit. They come in rising order, and only the named ones repeat. */
        bool known = tag != 0 && tag <= ACL_OTHER && (tag & (tag - 1)) == 0;
        bool in_order = tag > seen || ((tag & named) && seen < 2 * tag);
        if (!known || !in_order || load32(bytes + at) >> TAG_BITS > S_IRWXO)
            return -EINVAL;
        seen |= tag;
        if (tag == ACL_USER_OBJ)
            acl->classes[OWNER] = at;
        else if (tag == ACL_GROUP_OBJ || tag == ACL_MASK)
            acl->classes[GROUP] = at;
        else if (tag == ACL_OTHER)
            acl->classes[OTHER] = at;
    }
    if ((seen & required) != required || ((seen & named) && !(seen & ACL_MASK)))
        return -EINVAL;

    acl->summary = (struct acl_summary){.extended = seen != required};
    for (unsigned i = 0; i < CLASSES; i++)
        acl->summary.permissions |= load32(bytes + acl->classes[i]) >> TAG_BITS << 3 * i;
    return 0;
}

int acl_summarize(const void *bytes, size_t size, struct acl_summary *summary)
{
    struct acl acl = {0};
    int result = parse(bytes, size, &acl);
    *summary = acl.summary;
    return result;
}

/* Leaves acl->bytes NULL if there is none. The caller frees them, also after an error. */
static int load(struct meta *meta, uint64_t inode, const char *name, struct acl *acl)
{
    *acl = (struct acl){0};
    int size = xattr_get(meta, inode, name, NULL, 0);
    if (size < 0)
        return size == -ENODATA ? 0 : size;
    if (size == 0)
        return -EIO;
    acl->size = (size_t)size;
    acl->bytes = malloc(acl->size);
    if (!acl->bytes)
        return -ENOMEM;
    if (xattr_get(meta, inode, name, acl->bytes, acl->size) != size)
        return -EIO;
    return parse(acl->bytes, acl->size, acl) < 0 ? -EIO : 0;
}

/* Makes it the inode's access ACL, with the inode's permissions. */
static int put_access(struct meta *meta, const struct inode *inode, struct acl *acl)
{
    for (unsigned i = 0; i < CLASSES; i++) {
        uint8_t *entry = acl->bytes + acl->classes[i];
        store32(entry, (load32(entry) & TAG_MASK) | (inode->mode >> 3 * i & S_IRWXO) << TAG_BITS);
    }
    return xattr_put(meta, inode->id, FILES_ACL_ACCESS, acl->bytes, acl->size);
}

int acl_follow_mode(struct meta *meta, const struct inode *inode)
{
    struct acl acl;
    int result = load(meta, inode->id, FILES_ACL_ACCESS, &acl);
    if (result == 0 && acl.bytes)
        result = put_access(meta, inode, &acl);
    free(acl.bytes);
    return result;
}

int acl_insert_heir(struct meta *meta, uint64_t parent, mode_t umask, struct inode *inode)
{
    struct acl acl;
    int result = load(meta, parent, FILES_ACL_DEFAULT, &acl);
    if (result == 0) {
        uint32_t withheld = acl.bytes ? ~acl.summary.permissions : umask;
        inode->mode &= ~(withheld & ACCESSPERMS);
        result = inode_insert(meta, inode, NULL);
    }
    if (result == 0 && acl.bytes && S_ISDIR(inode->mode))
        result = xattr_put(meta, inode->id, FILES_ACL_DEFAULT, acl.bytes, acl.size);
    if (result == 0 && acl.bytes && acl.summary.extended)
        result = put_access(meta, inode, &acl);
    free(acl.bytes);
    return result;
}
