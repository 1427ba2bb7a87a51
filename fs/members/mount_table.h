/* What the kernel's table of mounts says of a directory. */
#ifndef FS_MEMBERS_MOUNT_TABLE_H
#define FS_MEMBERS_MOUNT_TABLE_H

#include "fs/members/io.h"

/* io->locate() for a real directory. Without the table, it leaves the place as it is. */
void mount_table_locate(int folder, struct io_place *place);

/* Sets place->mount from place->path, without reading the table. */
int mount_table_find(struct io_place *place);

#endif
