/* Spares a member in which nothing changes most of the probing. With the watchlist's lock. */
#ifndef FS_MEMBERS_CALM_H
#define FS_MEMBERS_CALM_H

#include "fs/members/probe.h"

/* Zero it to have the next probe look at everything. */
struct calm {
    struct probe_stamps stamps;
    uint64_t seen_at; /* when a probe that found nothing amiss first had them */
    bool trusted;
    uint64_t probed_at, jobs; /* the end of the last probe, and the disk's count then */
};

/* After a probe that found nothing amiss. */
void calm_note(struct calm *calm, const struct probe *probe, uint64_t tick);

/* For the next probe: zeros, unless it may go by them. */
struct probe_stamps calm_stamps(const struct calm *calm);

/* Whether to leave this probe out: the member is idle, and across a network. */
bool calm_allows_rest(const struct calm *calm, const struct disk *disk, uint64_t tick);

#endif
