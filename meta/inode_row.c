/* The one UPDATE of the inode table. */
#include "meta/inode_row.h"

#include "meta/query.h"

int inode_write_row(struct meta *meta, const struct inode *inode)
{
    return query_change_one(meta, QUERY(meta,
                                        "UPDATE inode SET (" INODE_COLUMNS
                                        ", born) = (" INODE_PARAMETERS ", ?16) WHERE id = ?17",
                                        INODE_VALUES(inode), meta->era.newest, inode->id));
}

/* The changes were counted when they were made. */
int inode_write_deferred(struct meta *meta)
{
    uint64_t changes = meta->changes;
    int result = 0;
    for (unsigned i = 0; result >= 0 && i < meta->inodes.count; i++)
        result = inode_write_row(meta, &meta->inodes.of[i]) ? -EIO : 1;
    meta->changes = changes;
    if (result > 0)
        meta->inodes.count = 0;
    return result;
}
