/* Builds an ACL as Linux stores it in an extended attribute. */
#ifndef TESTS_FILES_ACL_BYTES_H
#define TESTS_FILES_ACL_BYTES_H

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include "meta/bytes.h"

struct acl_bytes {
    uint8_t bytes[4 + 8 * 8];
    size_t size;
};

/* Only a named user or group keeps `id`. */
static inline void acl_bytes_add(struct acl_bytes *acl, int tag, int permissions, uint32_t id)
{
    if (acl->size == 0) {
        store32(acl->bytes, POSIX_ACL_XATTR_VERSION);
        acl->size = 4;
    }
    store32(acl->bytes + acl->size, (uint32_t)(tag | permissions << 16));
    store32(acl->bytes + acl->size + 4, tag & (ACL_USER | ACL_GROUP) ? id : UINT32_MAX);
    acl->size += 8;
}

#endif
