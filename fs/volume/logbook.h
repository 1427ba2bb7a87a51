/* Commands and events on their way to the history table. */
#ifndef FS_VOLUME_LOGBOOK_H
#define FS_VOLUME_LOGBOOK_H

#include <pthread.h>

#include "fs/base/event.h"
#include "fs/base/limits.h"
#include "fs/journal/journal.h"
#include "meta/history.h"

/* Past so many, as on a volume that takes no writes, the oldest that waits is forgotten. */
#define LOGBOOK_WAITING 128

struct logbook {
    struct event_sink next;  /* gets every event too */
    pthread_mutex_t storing; /* held while entries pass into the table, and before the journal's */
    pthread_mutex_t lock;    /* guards the rest; nothing is taken under it */
    uint64_t first, end;     /* of those that wait; both only grow */
    struct history_entry waiting[LOGBOOK_WAITING];
    struct complaint {
        uint64_t member, time;
    } complaints[VOLUME_MAX_MEMBERS]; /* the last checksum errors that were taken */
};

/* Of a zeroed one. */
void logbook_init(struct logbook *logbook, struct event_sink next);

/* These two with any locks. The first is an event_fn. */
void logbook_hear(void *context, const struct event *event);
void logbook_note(struct logbook *logbook, const char *command, const char *arguments);

/* What cannot be stored now goes on waiting. */
void logbook_store(struct logbook *logbook, struct journal *journal);

/* Those in the table, and then those that wait. */
int logbook_list(struct logbook *logbook, struct journal *journal,
                 int (*visit)(void *context, const struct history_entry *entry), void *context);

#endif
