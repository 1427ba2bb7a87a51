/* What the members' handle holds. */
#ifndef FS_MEMBERS_PRIVATE_H
#define FS_MEMBERS_PRIVATE_H

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/members/calm.h"
#include "fs/members/members.h"
#include "fs/members/probe.h"

struct member {
    enum member_state state;
    struct disk *disk;
    char reason[VOLUME_REASON_MAX];
    bool awaits_room; /* faulted only because its label did not fit, so it comes back by itself */
    uint64_t out_since;
    uint64_t admission; /* standing.admissions when it last came online */
    struct audit_order audit;
    struct member_counts counts;
    unsigned recent_errors;
    uint64_t last_error;
};

/* A directory that is no member any more, but is read while stripes need it. */
struct former {
    struct disk *disk; /* NULL if there is none */
    unsigned seat;     /* that it had */
};

struct roster {
    pthread_mutex_t lock;
    struct label label; /* changed under the write lock as well, so either one is enough to read */
    struct member members[VOLUME_MAX_MEMBERS];
    struct former formers[VOLUME_MAX_PATHS]; /* in the order of the watchlist */
    uint64_t audit_tickets;
    char stop_reason[VOLUME_REASON_MAX];
};

/* A directory that the mount watches. */
struct watch {
    char *path;
    struct disk *disk; /* the current or last attachment; there is no new one until it has closed */
    int seat;          /* that has the disk, or -1 */
    struct batch *batch; /* of the probe under way, or of the last one */
    struct probe *probe;
    uint64_t probe_publishings; /* members.publishings when it started */
    struct calm calm;
    uint64_t incomplete_since; /* when a member was first seen here with files lacking */
    uint64_t copy_of;          /* the member that it was found to be a copy of */
    bool had_member;           /* at the last probe, under `real_path` */
    bool dropped;              /* its member was removed, so it is no longer watched */
    bool had_shards;           /* of this volume, when the mount first looked */
    bool set_aside;            /* it has shards, and was let go because no read needed them */
    bool postponed;            /* empty, and not taken while too many seats are unfilled */
    bool awaited;              /* by members_probe() */
    char real_path[IO_PATH_MAX];
    uint64_t member;              /* the last that was seated from here; under the roster's lock */
    char note[VOLUME_REASON_MAX]; /* why it is ignored; under the roster's lock, like `path` */
};

struct watchlist {
    pthread_mutex_t lock;
    struct watch all[VOLUME_MAX_PATHS];
    size_t count;
    struct watch *candidate;          /* of the change under way, or NULL */
    atomic_bool set_aside, postponed; /* some watch is */
    atomic_bool unanswered;           /* the last probe left a member's state open */
    uint64_t damaged_labels;          /* seats, as found by the mount */
};

struct members {
    struct members_config config;
    struct members_listener listener;
    struct standing standing;
    uint64_t key;
    struct problem rivals;
    struct disk_set *disks;
    struct watchlist watchlist;
    struct roster roster;
    struct wakeup alarm, monitor_wakeup;
    struct worker monitor;

    pthread_mutex_t write_lock;
    uint64_t sequence;                 /* for the next label */
    atomic_uint_least64_t publishings; /* odd while labels are being written */
};

#endif
