/* A snapshot of a volume's condition. Taking one never waits for a hung member. */
#ifndef FS_VOLUME_STATUS_H
#define FS_VOLUME_STATUS_H

#include "fs/files/snapshots.h"
#include "fs/healing/progress.h"
#include "fs/members/members.h"
#include "fs/volume/volume.h"

#define STATUS_MAX_DAMAGED 1000

enum status_state {
    STATUS_HEALTHY,
    STATUS_DEGRADED,  /* redundancy is reduced and nothing is mending it */
    STATUS_REPAIRING, /* redundancy is reduced and being mended */
    STATUS_READ_ONLY, /* against the user's wish; a mount with -o ro has one of the other states */
    STATUS_FAILED,    /* more than r members are out, or the metadata cannot be used */
};

enum status_member_state {
    STATUS_ONLINE,
    STATUS_MISSING,
    STATUS_FAULTED,
    STATUS_REBUILDING,
};

struct status_member {
    char id[VOLUME_MEMBER_ID_DIGITS + 1]; /* unlike the path, never that of another member */
    char path[IO_PATH_MAX];
    enum status_member_state state;
    char reason[VOLUME_REASON_MAX]; /* why it is out; else empty */
    bool mirror, draining, slow, full;
    bool metadata, trailing; /* it holds no shards; it has the trailing mirror */
    bool spared; /* out, but its shards were rebuilt on the others: it costs no redundancy */
    uint64_t total_bytes, free_bytes, shard_bytes;
    uint64_t checksum_errors, io_errors, repair_read_bytes; /* since the mount */
    uint64_t lifetime_checksum_errors, lifetime_io_errors;
    uint64_t latency_us;
    struct member_traffic reads, writes;
    struct hardware hardware; /* as it was last seen */
    bool sparing;             /* it is out, and the others will take its shards */
    uint64_t spare_in_ms;
};

struct status_ignored {
    char path[IO_PATH_MAX];
    char reason[VOLUME_REASON_MAX];
};

struct status {
    enum status_state state;
    char reason[VOLUME_REASON_MAX]; /* why it is read-only or failed, or why work is stuck */
    char name[VOLUME_NAME_MAX + 1];
    char id[33];
    bool mounted_read_only;
    bool full;    /* writes fail for want of space, or are about to */
    bool settled; /* no healing or moving is left that can be done: `clrgc wait` needs this */
    struct clrgc_layout layout;
    struct clrgc_shape shape;
    int can_lose; /* more members, with no loss of data; negative if some data is out of reach */
    unsigned mirrors, mirrors_wanted; /* current ones */
    uint64_t metadata_bytes;
    uint64_t trailing_us; /* how long the trailing mirror has lacked a commit */
    struct volume_space space;
    uint64_t stripes, degraded_stripes;
    uint64_t unmerged_bytes; /* in small stripes that idle time will merge into large ones */
    int compression;         /* the level for new bytes, or 0 */
    int recompress_error;    /* what ended the last recompression early, or 0 */
    uint64_t saved_bytes;    /* by compression */
    uint64_t reserved_bytes; /* kept for what fallocate(2) has set aside */
    struct scrub_result last_scrub;
    uint64_t scrub_due; /* seconds since 1970; 0 for never */
    bool scrub_overdue;
    struct snapshot_totals snapshots;
    struct repair_totals repair, last_repair; /* since the mount; the current or last run */
    struct task_progress tasks[TASK_KINDS];

    size_t member_count, ignored_count, damaged_count;
    struct status_member members[VOLUME_MAX_MEMBERS];
    struct status_ignored ignored[VOLUME_MAX_PATHS];
    char *damaged[STATUS_MAX_DAMAGED]; /* paths from the volume's root, with a leading slash */
    bool more_damaged;
};

int status_take(struct volume *volume, struct status **taken);
void status_free(struct status *status);

#endif
