/* Random system calls, each made on two directories that must then agree. */
#ifndef TESTS_FILES_MODEL_H
#define TESTS_FILES_MODEL_H

#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#define MODEL_HANDLES 6
#define MODEL_WRITE_MAX (3 << 19) /* more than one FUSE request */
#define MODEL_PATH_MAX 4096

struct side {
    int root;
    int handles[MODEL_HANDLES];
    FILE *seen; /* what the call saw, beside its result */
};

/* The arguments of a call, which takes those that it needs. Paths are relative. */
struct step {
    char path[MODEL_PATH_MAX], other_path[MODEL_PATH_MAX];
    unsigned handle, other_handle;
    off_t offset, other_offset;
    size_t length;
    const uint8_t *bytes;
    uid_t user; /* and group */
    uint64_t dice;
};

/* Runs in the side's root, as the step's user. Returns -1 and sets errno on failure. */
typedef long call_fn(struct side *side, const struct step *step);

struct call {
    const char *name;
    call_fn *run;
    unsigned weight;
    mode_t needs; /* a type of file that the path should mostly name, S_IFMT for any, or 0 */
};

extern const struct call model_calls[];
extern const size_t model_call_count;

/* Notes everything about the file at the step's path: attributes, and contents or names. */
long model_inspect(struct side *side, const struct step *step);

/* model_snapshots.c */

/* Of the two directories, one is `top` in a volume, and the other `top` beside its own copies. */
struct snapshots {
    const char *plain, *volume;
    size_t count;
    char names[6][256];
};

/* Each returns the name of what it did, or NULL. Close all handles before a rollback. */
const char *snapshots_take(struct snapshots *snapshots, uint64_t dice);
const char *snapshots_delete(struct snapshots *snapshots, size_t index);
const char *snapshots_roll_back(struct snapshots *snapshots, size_t index);

#endif
