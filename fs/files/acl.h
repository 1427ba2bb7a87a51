/*
 * POSIX ACLs, stored as the extended attributes that Linux makes of them. The kernel enforces
 * them; keeping the mode in step and handing default ACLs down is left to the filesystem.
 */
#ifndef FS_FILES_ACL_H
#define FS_FILES_ACL_H

#include <stddef.h>
#include <sys/types.h>

#include "meta/inode.h"

struct acl_summary {
    uint32_t permissions; /* the nine bits of the mode that stand for it */
    bool extended;        /* it says more than they do */
};

/* -EINVAL if the bytes are no ACL. */
int acl_summarize(const void *bytes, size_t size, struct acl_summary *summary);

/* Brings the inode's access ACL, if it has one, in step with its mode. */
int acl_follow_mode(struct meta *meta, const struct inode *inode);

/* Inserts a new inode, under the parent's default ACL if there is one, and else under the umask. */
int acl_insert_heir(struct meta *meta, uint64_t parent, mode_t umask, struct inode *inode);

#endif
