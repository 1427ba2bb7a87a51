/* The history table: the last commands and events. */
#ifndef META_HISTORY_H
#define META_HISTORY_H

#include <stdbool.h>
#include <stdint.h>

#define HISTORY_KEPT 1000 /* of each of the two */
#define HISTORY_TEXT_MAX 1024

struct meta;

struct history_entry {
    uint64_t time; /* seconds since 1970 */
    bool command;
    char kind[32], member[HISTORY_TEXT_MAX], detail[HISTORY_TEXT_MAX];
};

/* The oldest of its sort makes room. */
int history_add(struct meta *meta, const struct history_entry *entry);

/* The first with an id above `after`: 1 if there is one, else 0. */
int history_next(struct meta *meta, uint64_t after, uint64_t *id, struct history_entry *entry);

#endif
