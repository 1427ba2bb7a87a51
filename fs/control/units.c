/* Reads and prints sizes and times. */
#include "fs/control/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MAX_BYTES (1ULL << 50)
#define FINEST_SCALE 1000000
#define DAY ((uint64_t)86400)

/* A table of them goes from the largest down, and ends in zeros. */
struct unit {
    const char *names; /* with spaces between; the first is the one that is printed */
    uint64_t factor;
};

static const struct unit sizes[] = {
    {"T TB TiB", 1ULL << 40},
    {"G GB GiB", 1ULL << 30},
    {"M MB MiB", 1ULL << 20},
    {"K KB KiB", 1ULL << 10},
    {" B", 1},
    {0},
};

static const struct unit durations[] = {
    {"w week weeks", 604800000},
    {"d day days", 86400000},
    {"h hr hrs hour hours", 3600000},
    {"m min mins minute minutes", 60000},
    {"s  sec secs second seconds", 1000},
    {"ms msec", 1},
    {0},
};

static bool is_named(const struct unit *unit, const char *word, size_t length)
{
    for (const char *name = unit->names, *end;; name = end + 1) {
        end = strchrnul(name, ' ');
        if ((size_t)(end - name) == length && strncasecmp(name, word, length) == 0)
            return true;
        if (!*end)
            return false;
    }
}

/* A number, perhaps with decimals, and a unit. What is not 0 is never rounded to it. */
static bool parse(const char *text, size_t length, const struct unit *units, uint64_t limit,
                  uint64_t *value)
{
    if (!isdigit((unsigned char)*text))
        return false;
    char *rest;
    uint64_t whole = strtoull(text, &rest, 10), decimals = 0, scale = 1;
    if (rest[0] == '.' && isdigit((unsigned char)rest[1]))
        for (rest++; isdigit((unsigned char)*rest) && scale < FINEST_SCALE; scale *= 10)
            decimals = 10 * decimals + (uint64_t)(*rest++ - '0');
    rest += rest[0] == ' ' && isalpha((unsigned char)rest[1]);
    while (units->names && !is_named(units, rest, (size_t)(text + length - rest)))
        units++;
    if (!units->names || whole > limit / units->factor)
        return false;
    *value = whole * units->factor + (decimals * units->factor + scale - 1) / scale;
    return *value <= limit;
}

bool units_parse_count(const char *text, unsigned *count)
{
    unsigned long value = strtoul(text, NULL, 10);
    if (text[strspn(text, "0123456789")] || value == 0 || value > 9999)
        return false;
    *count = (unsigned)value;
    return true;
}

bool units_parse_size(const char *text, uint64_t *bytes)
{
    return parse(text, strlen(text), sizes, MAX_BYTES, bytes);
}

bool units_parse_rate(const char *text, uint64_t *bytes)
{
    const char *slash = strchr(text, '/');
    return slash && strcasecmp(slash, "/s") == 0
               ? parse(text, (size_t)(slash - text), sizes, MAX_BYTES, bytes)
               : units_parse_size(text, bytes);
}

bool units_parse_duration(const char *text, uint64_t *ms)
{
    return parse(text, strlen(text), durations, UNITS_MAX_MS, ms);
}

static struct phrase spell(uint64_t value, const struct unit *units)
{
    struct phrase phrase = {"0"};
    while (value % units->factor)
        units++;
    if (value)
        snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 "%.*s", value / units->factor,
                 (int)strcspn(units->names, " "), units->names);
    return phrase;
}

struct phrase units_spell_size(uint64_t bytes)
{
    return spell(bytes, sizes);
}

struct phrase units_spell_duration(uint64_t ms)
{
    return spell(ms, durations);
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
    if (seconds >= 2 * DAY)
        snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " days", seconds / DAY);
    else if (seconds >= 3600)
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
