/*
 * What the files must hold. Each has at most one change that is not acknowledged, so there are two
 * versions of it at most. Each block has an excuse: how many of its shards the faults may have
 * cost.
 */
#ifndef TESTS_LIFE_MODEL_H
#define TESTS_LIFE_MODEL_H

#include "fs/base/numbers.h"
#include "fs/files/files.h"
#include "fs/volume/volume.h"

#define MODEL_FILES 24
#define MODEL_FILE_MAX MIB
#define MODEL_BLOCK 4096
#define MODEL_BLOCKS (MODEL_FILE_MAX / MODEL_BLOCK)
#define MODEL_XATTR "user.life"
#define MODEL_XATTR_MAX (16 * KIB)

struct version {
    bool exists, long_name;
    size_t size;
    size_t xattr_size; /* 0 for none. The value follows from it */
    uint8_t *bytes;    /* MODEL_FILE_MAX of them, zeros past the size */
};

struct file {
    unsigned number;
    uint64_t root; /* the directory that it is in */
    enum {
        FILE_ACKNOWLEDGED,
        FILE_CHANGED, /* the volume shows `now`, and a crash may go back to `before` */
        FILE_UNSURE,  /* the volume shows either, or a mix: a call failed, or there was a crash */
    } state;
    struct version before, now;
    uint64_t inode;
    size_t written_from, written_to; /* by the change */
    uint8_t excuses[MODEL_BLOCKS];
};

struct model {
    struct file files[MODEL_FILES];
};

/* Once in a process. */
void model_init(struct model *model);

/* Of one with no open change. Free the copy with model_release(). */
void model_copy(struct model *copy, const struct model *model);
void model_release(struct model *copy);

/* Begins a change of every file, to what it is in such a copy. */
void model_roll_back(struct model *model, const struct model *copy);

/* The result is valid until the next call but one. */
const char *model_name(const struct file *file, bool long_name);
const uint8_t *model_xattr(size_t size);

/* Of an acknowledged file. The caller then changes `now`. */
void model_begin_change(struct file *file, size_t written_from, size_t written_to);
void model_resize(struct version *version, size_t size);

void model_acknowledge(struct model *model);
void model_doubt(struct model *model);

/* So many members may have been out or full while the open changes were written. */
void model_excuse_changes(struct model *model, unsigned members);
/* Any stripe may have lost one more shard. */
void model_excuse_loss(struct model *model);
unsigned model_largest_excuse(const struct model *model);

/*
 * Reads the file: -EBADMSG for a wrong answer, or the volume's error. With `settle`, which needs
 * all that the volume shows to be durable, an unsure file is acknowledged as it is found.
 */
int model_compare(struct file *file, struct volume *volume, bool settle, struct problem *why);

#endif
