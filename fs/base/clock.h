/* Monotonic time in microseconds, and waits that end by it. */
#ifndef FS_BASE_CLOCK_H
#define FS_BASE_CLOCK_H

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define MILLISECOND ((uint64_t)1000)
#define SECOND (1000 * MILLISECOND)

static inline uint64_t clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec / 1000;
}

/* 0 for a moment that another thread noted after `now` was read. */
static inline uint64_t clock_since(uint64_t now, uint64_t then)
{
    return now > then ? now - then : 0;
}

static inline struct timespec clock_span(uint64_t time)
{
    return (struct timespec){(time_t)(time / SECOND), (long)(time % SECOND * 1000)};
}

/* Returns false once the deadline has passed. */
static inline bool clock_wait(pthread_cond_t *cond, pthread_mutex_t *mutex, uint64_t deadline)
{
    struct timespec until = clock_span(deadline);
    return pthread_cond_clockwait(cond, mutex, CLOCK_MONOTONIC, &until) != ETIMEDOUT;
}

static inline void clock_sleep(uint64_t time)
{
    struct timespec span = clock_span(time);
    nanosleep(&span, NULL);
}

#endif
