/* A queue, since events come under any lock, and also while nothing can be written. */
#include "fs/volume/logbook.h"

#include <stdio.h>
#include <string.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "meta/hash.h"

#define COMPLAINT_REST (3600 * SECOND)

void logbook_init(struct logbook *logbook, struct event_sink next)
{
    logbook->next = next;
    pthread_mutex_init(&logbook->storing, NULL);
    pthread_mutex_init(&logbook->lock, NULL);
}

/* With the lock. */
static void add(struct logbook *logbook, bool command, const char *kind, const char *member,
                const char *detail)
{
    logbook->first += logbook->end - logbook->first == LOGBOOK_WAITING;
    struct history_entry *entry = &logbook->waiting[logbook->end++ % LOGBOOK_WAITING];
    entry->time = (uint64_t)time(NULL);
    entry->command = command;
    snprintf(entry->kind, sizeof entry->kind, "%s", kind);
    snprintf(entry->member, sizeof entry->member, "%s", member);
    snprintf(entry->detail, sizeof entry->detail, "%s", detail);
}

/* With the lock. A failing disk would push all else out, and its errors are counted anyway. */
static bool is_repeated(struct logbook *logbook, const char *path)
{
    uint64_t member = hash_bytes(path, strlen(path), 0), now = clock_now();
    struct complaint *slot = logbook->complaints;
    for (struct complaint *other = slot;
         other < logbook->complaints + VOLUME_MAX_MEMBERS && slot->member != member; other++)
        slot = other->member == member || other->time < slot->time ? other : slot;
    if (slot->member == member && now - slot->time < COMPLAINT_REST)
        return true;
    *slot = (struct complaint){member, now};
    return false;
}

void logbook_hear(void *context, const struct event *event)
{
    struct logbook *logbook = context;
    const char *member = event->member ? event->member : "";
    pthread_mutex_lock(&logbook->lock);
    if (event->kind != EVENT_CHECKSUM_ERROR || !is_repeated(logbook, member))
        add(logbook, false, event_name(event->kind), member, event->detail);
    pthread_mutex_unlock(&logbook->lock);
    if (logbook->next.receive)
        logbook->next.receive(logbook->next.context, event);
}

void logbook_note(struct logbook *logbook, const char *command, const char *arguments)
{
    pthread_mutex_lock(&logbook->lock);
    add(logbook, true, command, "", arguments);
    pthread_mutex_unlock(&logbook->lock);
}

/* The first that waits from *place on, which then leads past it. Those before `done` are dropped.
 */
static bool take(struct logbook *logbook, uint64_t done, uint64_t *place,
                 struct history_entry *entry)
{
    pthread_mutex_lock(&logbook->lock);
    logbook->first = most(logbook->first, done);
    *place = most(*place, logbook->first);
    bool found = *place < logbook->end;
    if (found)
        *entry = logbook->waiting[(*place)++ % LOGBOOK_WAITING];
    pthread_mutex_unlock(&logbook->lock);
    return found;
}

static int try_store(struct journal *journal, const struct history_entry *entry)
{
    struct meta *meta;
    int error = journal_begin(journal, ACCESS_CHANGE, &meta);
    if (error)
        return error;
    journal_attempt(journal);
    return journal_finish(journal, history_add(meta, entry));
}

void logbook_store(struct logbook *logbook, struct journal *journal)
{
    struct history_entry entry;
    int error = 0;
    pthread_mutex_lock(&logbook->storing);
    for (uint64_t place = 0; !error && take(logbook, place, &place, &entry);)
        RETRY(error, try_store(journal, &entry));
    pthread_mutex_unlock(&logbook->storing);
}

int logbook_list(struct logbook *logbook, struct journal *journal,
                 int (*visit)(void *context, const struct history_entry *entry), void *context)
{
    struct history_entry entry;
    int result = 0, found = 1;
    pthread_mutex_lock(&logbook->storing);
    for (uint64_t after = 0, id = 0; !result && found > 0; after = id) {
        JOURNAL_QUERY(found, journal, history_next(meta, after, &id, &entry));
        result = found > 0 ? visit(context, &entry) : found;
    }
    for (uint64_t place = 0; !result && take(logbook, 0, &place, &entry);)
        result = visit(context, &entry);
    pthread_mutex_unlock(&logbook->storing);
    return result;
}
