/* What is remembered of each member from one mount to the next: its errors, and its disk. */
#ifndef FS_VOLUME_DOSSIERS_H
#define FS_VOLUME_DOSSIERS_H

#include <pthread.h>

#include "fs/journal/journal.h"
#include "fs/members/members.h"
#include "meta/member.h"

struct dossiers {
    struct members *members;
    struct journal *journal;
    pthread_mutex_t lock; /* guards the rest; only the members' is taken under it */
    struct dossier {
        struct member_row row;
        struct member_counts counted; /* those of this mount that the row has */
        bool changed;                 /* since it was stored */
    } of[VOLUME_MAX_MEMBERS];
};

/* Of a zeroed one. What cannot be read starts afresh. */
void dossiers_load(struct dossiers *dossiers, struct members *members, struct journal *journal);

/* As members_report(), and the dossier as of that report. It waits for no disk. */
void dossiers_report(struct dossiers *dossiers, unsigned seat, struct member_report *report,
                     struct member_row *row);

/* One thread at a time. It changes no row that is up to date. */
void dossiers_store(struct dossiers *dossiers);

#endif
