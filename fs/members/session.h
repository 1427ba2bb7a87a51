/* Becoming the one mount that may write. */
#ifndef FS_MEMBERS_SESSION_H
#define FS_MEMBERS_SESSION_H

#include "fs/members/private.h"

/* With the write lock. */
int session_claim(struct members *members);

#endif
