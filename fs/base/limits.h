/* The format that is written, and the limits that it sets. */
#ifndef FS_BASE_LIMITS_H
#define FS_BASE_LIMITS_H

#define VOLUME_FORMAT 2
#define VOLUME_MAX_MEMBERS 64
#define VOLUME_MAX_PATHS 128 /* directories that one mount watches, members or not */
#define VOLUME_NAME_MAX 63
#define VOLUME_REASON_MAX 160
#define VOLUME_MEMBER_ID_DIGITS 16 /* lower-case hex */

#endif
