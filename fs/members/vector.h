/* Joins a job's reads or writes that touch each other in a file into few calls. */
#ifndef FS_MEMBERS_VECTOR_H
#define FS_MEMBERS_VECTOR_H

#include "fs/members/job.h"

#define VECTOR_PARTS 256

/* Long enough to keep a disk streaming, and short enough that a slow one does not look hung. */
#define VECTOR_CALL ((size_t)8 << 20)

/* Set the first four, and zero the rest. */
struct vector {
    struct job *job;
    int file;
    bool writes;
    size_t longest_call;

    int error;
    uint64_t at, length;
    size_t count;
    struct iovec parts[VECTOR_PARTS];
};

/* Adds the bytes to job->bytes. After an error it does nothing. */
void vector_add(struct vector *vector, uint64_t at, uint8_t *bytes, size_t length);

/* Makes the last call, and returns the first error. */
int vector_finish(struct vector *vector);

#endif
