/* Words an event and hands it over. */
#include "fs/base/event.h"

#include <stdarg.h>
#include <stdio.h>

#include "fs/base/limits.h"

const char *event_name(enum event_kind kind)
{
    static const char *const names[] = {
        [EVENT_MEMBER_LOST] = "member-lost",
        [EVENT_MEMBER_ONLINE] = "member-online",
        [EVENT_DIRECTORY_IGNORED] = "directory-ignored",
        [EVENT_REPAIR_STARTED] = "repair-started",
        [EVENT_REPAIR_FINISHED] = "repair-finished",
        [EVENT_SCRUB_FINISHED] = "scrub-finished",
        [EVENT_CHECKSUM_ERROR] = "checksum-error",
        [EVENT_DATA_LOST] = "data-lost",
        [EVENT_NEARLY_FULL] = "nearly-full",
        [EVENT_WRITES_STOPPED] = "writes-stopped",
        [EVENT_WRITES_RESUMED] = "writes-resumed",
        [EVENT_REPAIR_STALLED] = "repair-stalled",
        [EVENT_MEMBER_SPARED] = "member-spared",
        [EVENT_FORMAT_MIGRATED] = "format-migrated",
        [EVENT_SCRUB_OVERDUE] = "scrub-overdue",
    };
    return names[kind];
}

void event_send(const struct event_sink *sink, enum event_kind kind, const char *member,
                const char *format, ...)
{
    if (!sink->receive)
        return;
    char detail[2 * VOLUME_REASON_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    sink->receive(sink->context, &(struct event){kind, member, detail});
}
