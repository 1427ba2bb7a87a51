/* Collects parts, and transfers them. */
#include "fs/members/vector.h"

#include "fs/base/numbers.h"

int vector_finish(struct vector *vector)
{
    struct job *job = vector->job;
    if (!vector->error && vector->count)
        vector->error = !job_proceed(job) ? -ECANCELED
                                          : (vector->writes ? io_write_parts : io_read_parts)(
                                                job->disk->io, vector->file, vector->parts,
                                                vector->count, vector->at);
    vector->count = vector->length = 0;
    return vector->error;
}

void vector_add(struct vector *vector, uint64_t at, uint8_t *bytes, size_t length)
{
    vector->job->bytes += length;
    for (size_t part; length; at += part, bytes += part, length -= part) {
        if (at != vector->at + vector->length || vector->length == vector->longest_call ||
            vector->count == VECTOR_PARTS) {
            vector_finish(vector);
            vector->at = at;
        }
        part = least(length, vector->longest_call - vector->length);
        vector->parts[vector->count++] = (struct iovec){bytes, part};
        vector->length += part;
    }
}
