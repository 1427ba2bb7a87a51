/* The kinds of background work, and how far each is. */
#ifndef FS_HEALING_PROGRESS_H
#define FS_HEALING_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

enum task_kind {
    TASK_REPAIR,
    TASK_DRAIN, /* remove, and replace of a member that works */
    TASK_REBALANCE,
    TASK_CONVERT,
    TASK_COMPACT,
    TASK_SCRUB,
    TASK_KINDS,
};

struct task_progress {
    bool active;          /* it has work left, even if it is yielding just now */
    uint64_t done, total; /* bytes of the current run, or of the last one */
    uint64_t elapsed_ms;
    uint64_t runs;          /* finished since the mount */
    bool paused, cancelled; /* the second of the last run */
};

/* Of the last scrub that came to its end. Times are in seconds since 1970, and 0 if none has. */
struct scrub_result {
    uint64_t began, ended;
    uint64_t bytes, checksum_errors;
    uint64_t damaged; /* stripes that were then beyond repair */
};

struct repair_totals {
    uint64_t read_bytes, rebuilt_bytes;
    uint64_t reed_solomon_bytes; /* what Reed-Solomon (n,k) would have read */
};

#endif
