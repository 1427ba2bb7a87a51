/*
 * How a command reaches the daemon: an ioctl on the mount's root directory. A request is words,
 * each ending in NUL. Its reply is a JSON object, with the key "error" if it was refused.
 */
#ifndef FS_CONTROL_MESSAGE_H
#define FS_CONTROL_MESSAGE_H

#include <sys/ioctl.h>

#include "fs/files/snapshots.h"
#include "fs/volume/volume.h"

struct message_page {
    /* In: the request's, or 0 for more of this handle's last reply. Out: the bytes in this page. */
    uint32_t length;
    uint32_t offset;   /* of the page in the reply */
    uint32_t total;    /* the length of the reply */
    char bytes[16000]; /* an ioctl carries less than 16 KiB */
};

#define MESSAGE_IOCTL _IOWR(0xc1, 0x01, struct message_page)

/* Requests since the mount that carried stores through mmap. */
struct message_writebacks {
    uint64_t begun, ended;
};

#define MESSAGE_WRITEBACKS_IOCTL _IOR(0xc1, 0x02, struct message_writebacks)

enum message_verb {
    MESSAGE_STATUS,
    MESSAGE_LOOK, /* status, after a look at the members */
    MESSAGE_SYNC,
    MESSAGE_SNAPSHOTS, /* their list */
    /* From here on they change the volume, or tell the names of files. */
    MESSAGE_SCRUB,
    MESSAGE_COMPACT,
    MESSAGE_ADD,
    MESSAGE_REMOVE,
    MESSAGE_REPLACE,
    MESSAGE_CONVERT,
    MESSAGE_ADD_METADATA,
    MESSAGE_RECOMPRESS,
    MESSAGE_CHECK_ADD,
    MESSAGE_HISTORY,
    MESSAGE_PAUSE, /* these three may name a task */
    MESSAGE_RESUME,
    MESSAGE_CANCEL,
    MESSAGE_SET, /* these two have a list of options for a name */
    MESSAGE_REMOUNT,
    MESSAGE_SNAPSHOT_CREATE,
    MESSAGE_SNAPSHOT_DELETE,
    MESSAGE_SNAPSHOT_ROLLBACK,
    MESSAGE_SNAPSHOT_DIFF,
    MESSAGE_SCHEDULE,
};

#define MESSAGE_UNCHANGED 9999
#define MESSAGE_MAX_LIST 8000

struct message {
    enum message_verb verb;
    const char *path;     /* absolute, or NULL; for remove and replace, it may be a member's id */
    const char *new_path; /* absolute, or NULL */
    struct clrgc_layout layout;
    bool force; /* for add and replace */
    const char *name,
        *new_name; /* as of snapshots; in a diff, the second is NULL for the live files */
    struct diff_place place;
    struct schedule schedule; /* MESSAGE_UNCHANGED where it stays as it is */
};

/* Whether the word has the form of a member's id. */
bool message_is_member_id(const char *word);

/* Returns the length. Paths and names must be shorter than IO_PATH_MAX, and a list no longer than
 * MESSAGE_MAX_LIST. */
uint32_t message_encode(const struct message *message, char *bytes);

/* The message's paths point into `bytes`. Pure. */
int message_decode(const char *bytes, size_t length, struct message *message, struct problem *why);

/* For the history, of a request that has been decoded: its first word; the rest, with spaces. */
void message_describe(const char *bytes, size_t length, const char **verb, char *arguments,
                      size_t size);

#endif
