/* What a volume tells its owner of, as it happens. */
#ifndef FS_BASE_EVENT_H
#define FS_BASE_EVENT_H

enum event_kind {
    EVENT_MEMBER_LOST, /* missing or faulted */
    EVENT_MEMBER_ONLINE,
    EVENT_DIRECTORY_IGNORED, /* named at mount, but no member of this volume */
    EVENT_REPAIR_STARTED,
    EVENT_REPAIR_FINISHED,
    EVENT_SCRUB_FINISHED,
    EVENT_CHECKSUM_ERROR,
    EVENT_DATA_LOST,
    EVENT_NEARLY_FULL,
    EVENT_WRITES_STOPPED,
    EVENT_WRITES_RESUMED,
    EVENT_REPAIR_STALLED, /* a repair ended with work left that it cannot do now */
    EVENT_MEMBER_SPARED,  /* it is still out, and the others now hold its shards */
    EVENT_FORMAT_MIGRATED,
    EVENT_SCRUB_OVERDUE,
};

const char *event_name(enum event_kind kind);

struct event {
    enum event_kind kind;
    const char *member; /* a path, or NULL */
    const char *detail;
};

/* Called from any thread, with locks held: it copies what it needs, and never blocks. */
typedef void event_fn(void *context, const struct event *event);

struct event_sink {
    event_fn *receive; /* may be NULL */
    void *context;
};

/* May be called under any lock. */
void event_send(const struct event_sink *sink, enum event_kind kind, const char *member,
                const char *format, ...) __attribute__((format(printf, 4, 5)));

#endif
