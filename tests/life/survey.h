/*
 * What a snapshot of the disks holds, read as docs/format.md says and with no volume: the members,
 * the mirrors, the shards, and the tables that tie files to them. Sets of disks and nodes are bits.
 */
#ifndef TESTS_LIFE_SURVEY_H
#define TESTS_LIFE_SURVEY_H

#include <sqlite3.h>

#include "fs/members/label.h"
#include "tests/support/sim.h"

#define SURVEY_NAME_MAX 80
#define SURVEY_MAX_ROTS 64

/* Eight bytes that the test spoiled. They count as mended once they have another value. */
struct rot {
    unsigned disk;
    char name[SURVEY_NAME_MAX];
    uint64_t at, bytes;
};

struct scene {
    unsigned disks;
    uint64_t plugged;
    bool by_trailing; /* the database is to be that of the trailing mirror */
    struct rot rots[SURVEY_MAX_ROTS];
    size_t rot_count;
};

struct found_shard {
    uint64_t serial;
    unsigned node, disk;
    bool rotten;
    char name[SURVEY_NAME_MAX];
};

struct found_stripe {
    uint64_t id, serial; /* no serial while it is staged */
    unsigned n, k;
    uint64_t existing;  /* nodes with a good shard on any disk */
    uint64_t seated;    /* with a good one on their seat's member, which the tables know of */
    uint64_t reachable; /* with a shard on a plugged disk; a volume need not know of rot */
    uint64_t housed;    /* whose seat's member is plugged in */
};

struct found_disk {
    int root;        /* a handle in the snapshot */
    uint64_t member; /* 0 if it has neither a label nor a folder of shards */
    /* Of a mirror: the commit that it reaches, and the records of its log that lead there. */
    uint64_t commit, records, last_record_at;
};

struct survey {
    struct sim *sim;
    struct scene scene;
    struct label label; /* the latest */
    struct found_disk disks[SIM_MAX_DISKS];
    uint64_t blank, members, draining;
    uint64_t metadata, trailing;
    uint64_t voters;           /* the data members that are not spared */
    unsigned dead;             /* seats with shards whose member is on no disk */
    uint64_t mirrors, current; /* those that the label lists, and the furthest of them */
    struct found_shard *shards;
    struct found_stripe *stripes; /* by id */
    size_t shard_count, stripe_count;
    sqlite3 *database; /* as it would be without rot */
    uint8_t *pages;
};

/* Takes the snapshot, and plugs in all its disks. Returns what is amiss, or NULL. */
const char *survey_take(struct survey *survey, struct sim *snapshot, const struct scene *scene);
void survey_release(struct survey *survey);

const struct found_stripe *survey_stripe(const struct survey *survey, uint64_t id);

/* The disk of that member, or -1. */
int survey_disk_of(const struct survey *survey, uint64_t member);

/* The file as it would be without rot, for free(). One that is absent is empty. */
uint8_t *survey_read(const struct survey *survey, unsigned disk, const char *name, size_t *size);

/* The part of survey_take() that finds the last commit, and opens the database. */
const char *survey_open_database(struct survey *survey);

#endif
