/* Which members are there, and what state they are in. */
#ifndef FS_MEMBERS_ROSTER_H
#define FS_MEMBERS_ROSTER_H

#include "fs/members/private.h"

/* For a change of the label or of members. Ending it brings the standing up to date. */
struct label *roster_edit(struct members *members);
void roster_edited(struct members *members, bool label_changed);

/* Within an edit. */
void roster_attach(struct members *members, unsigned seat, struct disk *disk,
                   enum member_state state);
void roster_detach(struct members *members, unsigned seat);
void roster_forget_mirror(struct members *members, unsigned seat);

/* Does nothing if `disk` is no longer the seat's. */
void roster_lose(struct members *members, unsigned seat, const struct disk *disk,
                 enum member_state state, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

void roster_count_io_error(struct members *members, const struct job *job, unsigned weight);

/* Not zero. */
uint64_t roster_random_id(void);

#endif
