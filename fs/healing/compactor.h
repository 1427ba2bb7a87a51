/*
 * The thread that rewrites stripes: those that are mostly dead or short, those in another layout
 * than the volume's, and those that are damaged, to save what can still be read.
 */
#ifndef FS_HEALING_COMPACTOR_H
#define FS_HEALING_COMPACTOR_H

#include "fs/base/thread.h"
#include "fs/volume/volume.h"

struct compactor {
    struct worker worker;

    /* Under the volume's lock. */
    bool requested;
    uint64_t evacuate;        /* counts notes of damage, until they are dealt with */
    uint64_t asked, answered; /* writers' pleas for space */
    bool rescued;             /* the last answer */
    bool out_of_room;         /* converting is stuck */

    /* The thread's own: what had happened by the last survey of each kind. */
    uint64_t surveyed_busy, surveyed_idle;
    uint64_t next_survey_at, retry_at;
    uint64_t announced_loss;
};

uint64_t compactor_round(void *context);

/* With no lock. Waits until it has freed some space (1), or found that it cannot (0). */
int compactor_rescue(struct volume *volume);

/* With the volume's lock. */
void compactor_note_damage(struct volume *volume);
bool compactor_waits_for_members(struct volume *volume); /* to convert */
bool compactor_is_settled(struct volume *volume);

#endif
