/* Numbers, sizes and durations, as users type and read them. */
#ifndef FS_CONTROL_UNITS_H
#define FS_CONTROL_UNITS_H

#include <stdbool.h>
#include <stdint.h>

#define UNITS_MAX_MS ((uint64_t)3650 * 24 * 3600 * 1000)

/* From 1 to 9999. */
bool units_parse_count(const char *text, unsigned *count);
/* Bytes, or K, M, G or T, which are powers of 1024 however they are spelt. A rate may end in /s. */
bool units_parse_size(const char *text, uint64_t *bytes);
bool units_parse_rate(const char *text, uint64_t *bytes);

/* Seconds, or from ms to weeks, up to UNITS_MAX_MS. */
bool units_parse_duration(const char *text, uint64_t *ms);

struct phrase {
    char text[32];
};

struct phrase units_size(uint64_t bytes);
struct phrase units_duration(uint64_t seconds);
struct phrase units_date(uint64_t seconds_since_1970); /* in local time */

/* Exactly, and so that they can be parsed again. */
struct phrase units_spell_size(uint64_t bytes);
struct phrase units_spell_duration(uint64_t ms);

#endif
