/* Words an event and hands it over. */
#include "fs/base/event.h"

#include <stdarg.h>
#include <stdio.h>

#include "fs/base/limits.h"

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
