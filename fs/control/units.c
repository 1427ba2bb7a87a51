/* Reads and prints sizes and times. */
#include "fs/control/units.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

struct suffix {
    const char *name; /* NULL ends a table */
    uint64_t factor;
};

static bool parse(const char *text, const struct suffix *suffixes, uint64_t most, uint64_t *value)
{
    if (*text < '0' || *text > '9')
        return false;
    char *rest;
    errno = 0;
    uint64_t number = strtoull(text, &rest, 10);
    for (; errno == 0 && suffixes->name; suffixes++) {
        if (strcasecmp(rest, suffixes->name) == 0 && number <= most / suffixes->factor) {
            *value = number * suffixes->factor;
            return true;
        }
    }
    return false;
}

bool units_parse_count(const char *text, unsigned *count)
{
    static const struct suffix none[] = {{"", 1}, {0}};
    uint64_t value;
    if (!parse(text, none, 9999, &value) || value == 0)
        return false;
    *count = (unsigned)value;
    return true;
}

bool units_parse_size(const char *text, uint64_t *bytes)
{
    static const struct suffix sizes[] = {
        {"", 1}, {"k", 1ULL << 10}, {"m", 1ULL << 20}, {"g", 1ULL << 30}, {"t", 1ULL << 40}, {0},
    };
    return parse(text, sizes, 1ULL << 50, bytes);
}

bool units_parse_duration(const char *text, uint64_t *ms)
{
    static const struct suffix durations[] = {
        {"", 1000}, {"ms", 1}, {"s", 1000}, {"m", 60000}, {"h", 3600000}, {"d", 86400000}, {0},
    };
    return parse(text, durations, UNITS_MAX_MS, ms);
}

struct phrase units_size(uint64_t bytes)
{
    static const char *const names[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1024; unit++)
        value /= 1024;
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.*f %s", unit > 0 && value < 100, value,
             names[unit]);
    return phrase;
}

struct phrase units_duration(uint64_t seconds)
{
    struct phrase phrase;
    unsigned minute = (unsigned)(seconds / 60 % 60);
    if (seconds >= 3600)
        snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " h %u min", seconds / 3600, minute);
    else if (seconds >= 60)
        snprintf(phrase.text, sizeof phrase.text, "%u min %u s", minute, (unsigned)(seconds % 60));
    else
        snprintf(phrase.text, sizeof phrase.text, "%u s", (unsigned)seconds);
    return phrase;
}

struct phrase units_date(uint64_t seconds_since_1970)
{
    struct phrase date = {"?"};
    struct tm parts;
    if (localtime_r(&(time_t){(time_t)seconds_since_1970}, &parts))
        strftime(date.text, sizeof date.text, "%F %T", &parts);
    return date;
}
