/* Decides when a member's times of change can stand for its contents. */
#include "fs/members/calm.h"

#include <string.h>

#include "fs/base/clock.h"

/* Some clocks count whole seconds, and so hide a change that closely follows another. */
#define TICKS_TO_TRUST 2
#define TICKS_TO_REST 10

void calm_note(struct calm *calm, const struct probe *probe, uint64_t tick)
{
    uint64_t now = clock_now();
    if (memcmp(&calm->stamps, &probe->stamps, sizeof calm->stamps) != 0)
        *calm = (struct calm){.stamps = probe->stamps, .seen_at = now};
    calm->trusted = calm->stamps.folder && probe->job.began > calm->seen_at + TICKS_TO_TRUST * tick;
    calm->probed_at = now;
    calm->jobs = probe->job.disk->jobs;
}

struct probe_stamps calm_stamps(const struct calm *calm)
{
    return calm->trusted ? calm->stamps : (struct probe_stamps){0};
}

bool calm_allows_rest(const struct calm *calm, const struct disk *disk, uint64_t tick)
{
    return calm->trusted && !disk->retired && disk->place.remote && disk->jobs == calm->jobs &&
           clock_now() - calm->probed_at < TICKS_TO_REST * tick;
}
