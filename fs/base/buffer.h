/*
 * Page-aligned, reference-counted memory. A job on a hung disk keeps its buffers alive by their
 * count. Large ones are reused, since touching fresh memory costs more than encoding it.
 */
#ifndef FS_BASE_BUFFER_H
#define FS_BASE_BUFFER_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

struct pool;

struct buffer {
    uint8_t *bytes;
    size_t capacity;
    atomic_uint references;
    struct buffer *next;
};

/* Bytes within a buffer, and the reference that keeps them. */
struct loan {
    struct buffer *buffer;
    const uint8_t *bytes;
};

struct buffer *buffer_new(size_t size);
struct buffer *buffer_hold(struct buffer *buffer);
void buffer_release(struct buffer *buffer);

/* Has one of the pool's threads fault these bytes in, if it can. They do not change. */
void buffer_touch(struct buffer *buffer, size_t from, size_t to, struct pool *pool);

/* Idle buffers are kept only while all buffers of the process stay within this. */
void buffer_set_budget(size_t bytes);
void buffer_free_idle(void);

#endif
