/* What sysfs knows of the disk beneath a block device. */
#ifndef FS_MEMBERS_SYSFS_H
#define FS_MEMBERS_SYSFS_H

#include <sys/types.h>

#include "fs/base/hardware.h"

/* Fills in the model and the serial, as far as they are there. It sends the disk no command. */
void sysfs_describe(dev_t device, struct hardware *hardware);

#endif
