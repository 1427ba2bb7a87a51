/* The label: what every member knows of its volume. docs/format.md gives its bytes. */
#ifndef FS_MEMBERS_LABEL_H
#define FS_MEMBERS_LABEL_H

#include "codec/clrgc.h"
#include "fs/base/limits.h"
#include "fs/members/io.h"

#define LABEL_MAX_BYTES (256 + VOLUME_MAX_MEMBERS * (40 + 2 * IO_PATH_MAX))

enum seat_role {
    SEAT_FREE,
    SEAT_ACTIVE,
    SEAT_DRAINING, /* active, and being emptied */
    SEAT_GONE,     /* declared lost: has shards to rebuild, but no vote and no member */
    SEAT_SPARED,   /* has neither shards nor a vote; becomes active when its member is there */
};

/* By the member's own clock: what has not changed since was sound at the last unmount. Else 0. */
struct sound_since {
    int64_t shards, mirror;
};

/* Stripes name seats, so a new disk can take an old one's place. */
struct seat {
    enum seat_role role;
    bool metadata; /* it has a mirror at most: no shards, and no vote */
    unsigned heir; /* 1 + the seat that should get a draining seat's shards, or 0 for any */
    uint64_t member;
    uint64_t inode; /* of the directory, to tell a member from its copy */
    struct sound_since sound;
    char path[IO_PATH_MAX], mount[IO_PATH_MAX];
};

/* Sets of features that the volume uses, by what a program that does not know one may do. */
enum feature_class {
    FEATURES_COMPATIBLE,   /* anything, and it keeps the flag */
    FEATURES_READ_ONLY,    /* read */
    FEATURES_INCOMPATIBLE, /* nothing */
    FEATURE_CLASSES,
};

struct label {
    uint32_t format; /* that it was read in; it is written in VOLUME_FORMAT */
    uint64_t features[FEATURE_CLASSES];
    uint8_t volume[16];
    uint64_t member; /* whose label this is */
    /* The epoch: each writable mount is a session, and each change in it a step. */
    uint32_t session, step;
    uint32_t claimed; /* the highest session that this member was told of */
    /* How often members were declared gone without a majority, and a tag: see label_fork(). */
    uint32_t forks;
    uint64_t history;
    uint64_t mirrors;  /* seats whose mirror has every acknowledged commit */
    uint64_t sequence; /* a commit that all of those had */
    uint64_t trailing; /* one seat or none: its mirror may lag, and names no shard that is gone */
    struct clrgc_layout layout;
    bool rebalance;
    bool closed; /* no commit came after `sequence` */
    char name[VOLUME_NAME_MAX + 1];
    struct seat seats[VOLUME_MAX_MEMBERS];
};

/* Returns the length, at most LABEL_MAX_BYTES. */
size_t label_encode(const struct label *label, uint8_t *bytes);

/* Bytes after the label are ignored. -EBADMSG for damage, and -EPROTO for a newer format or an
 * incompatible feature. */
int label_decode(const uint8_t *bytes, size_t length, struct label *label);

/* Whether damaged bytes still look like the start of a newer format's label. */
bool label_looks_newer(const uint8_t *bytes, size_t length);

/* Orders two labels by epoch, as strcmp() does. */
int label_compare(const struct label *a, const struct label *b);

/* Starts a new history. Its tag is the session of the first fork, and 32 random bits. */
void label_fork(struct label *label, uint32_t random);

/*
 * Whether a directory with the label `old` can hold only shards that this volume wrote. After a
 * fork, both sides may have given one serial to different stripes.
 */
bool label_is_ancestor(const struct label *old, const struct label *label);

/* The seat of that member, or -1. */
int label_seat_of(const struct label *label, uint64_t member);

/* What users know the seat's member by. One whose identity was revoked has its seat's number. */
uint64_t label_member_id(const struct label *label, unsigned seat);

/* The seats that have one of the roles, given as ROLE() bits. */
uint64_t label_seats(const struct label *label, unsigned roles);

uint64_t label_metadata_seats(const struct label *label);
#define ROLE(role) (1U << (role))
#define ROLES_VOTING (ROLE(SEAT_ACTIVE) | ROLE(SEAT_DRAINING))
#define ROLES_HOLDING (ROLES_VOTING | ROLE(SEAT_GONE))
#define ROLES_TAKEN (ROLES_HOLDING | ROLE(SEAT_SPARED))

/* In hex. */
void label_volume_id(const struct label *label, char id[33]);

/* The seed of every checksum in the volume's database and shards. */
uint64_t label_key(const struct label *label);

#endif
