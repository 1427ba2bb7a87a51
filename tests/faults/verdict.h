/* What a history remembers, and whether the files that a crash left fit that. */
#ifndef TESTS_FAULTS_VERDICT_H
#define TESTS_FAULTS_VERDICT_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fs/base/inline_guard.h"
#include "fs/base/problem.h"

#define SLOTS 8
#define NO_SLOT SLOTS

#define SNAPSHOTS 4

/* What one name held at some time. */
struct version {
    struct version *older; /* of the same history, for freeing */
    bool folder;
    const struct version *first; /* of the same file */
    size_t size;
    uint8_t bytes[];
};

struct step {
    const struct version *slots[SLOTS]; /* NULL where the name is free */
    size_t divisible;                   /* the slot of which a crash may keep part of the change */
    const struct version *synced;       /* the first of the file whose fsync has just returned */
    size_t snapshot_count;
    const struct version *snapshots[SNAPSHOTS][SLOTS]; /* the oldest first */
    char text[80];
};

struct history {
    uint64_t seed;
    size_t file_bytes;
    struct step *steps;
    atomic_size_t acknowledged, begun;
    struct version *versions;
    uint64_t held; /* an inode that stays open, as an application would keep it */
    struct inline_guard *guard;
    bool by_file;
    bool with_snapshots; /* and with bytes that compress */
};

extern const char *const slot_names[SLOTS];

/* It starts with as many bytes of `from` as fit, unless that is NULL. */
struct version *version_new(struct history *history, size_t size, const struct version *from);
void history_append(struct history *history, const struct step *step);

/* 0, or -EBADMSG with the reason. */
int verdict_on(const struct history *history, const struct step *seen, struct problem *why);

#endif
