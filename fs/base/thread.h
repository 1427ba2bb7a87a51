/* The volume's threads, which leave signals to the program's own. */
#ifndef FS_BASE_THREAD_H
#define FS_BASE_THREAD_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context);

/* Says that there may be work, without knowing who does it. It may be rung under any lock. */
struct wakeup {
    pthread_mutex_t lock;
    pthread_cond_t rung;
    atomic_uint_least64_t rings;
};

#define WAKEUP_INITIALIZER                                                                         \
    {                                                                                              \
        PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0                                     \
    }

void wakeup_ring(struct wakeup *wakeup);

/* A thread that does a round of work whenever its wakeup rings, or its pause is over. */
struct worker {
    struct wakeup *wakeup; /* set this, and zero the rest */
    pthread_t thread;
    bool started;
    atomic_bool stopping;
    uint64_t (*round)(void *context); /* returns the longest pause before the next round */
    void *context;
};

int worker_start(struct worker *worker, const char *name, uint64_t (*round)(void *), void *context);
/* For use within a round. Only stopping cuts it short. */
void worker_pause(struct worker *worker, uint64_t time);
void worker_ask_to_stop(struct worker *worker);
void worker_stop(struct worker *worker);

/* Threads that take work items in order. They start when they are needed. */
struct work_item {
    void (*run)(struct work_item *item);
    struct work_item *next;
};

#define POOL_MAX_THREADS 10

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    const char *name;
    struct work_item *first, *last;
    unsigned limit, started, idle, queued;
    bool stopping;
    pthread_t threads[POOL_MAX_THREADS];
};

/* Starts the first thread, so that pool_submit() cannot fail. */
int pool_start(struct pool *pool, const char *name, unsigned limit);
void pool_submit(struct pool *pool, struct work_item *item);
/* Runs what is queued first. Does nothing to a zeroed pool. */
void pool_stop(struct pool *pool);

#endif
