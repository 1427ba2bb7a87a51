/* The volume's threads, which leave signals to the program's own. */
#ifndef FS_BASE_THREAD_H
#define FS_BASE_THREAD_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context);

/* A thread that does a round of work whenever it is woken, or its pause is over. */
struct worker {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool started, woken, stopping;
    uint64_t (*round)(void *context); /* returns the longest pause before the next round */
    void *context;
};

void worker_init(struct worker *worker);
int worker_start(struct worker *worker, const char *name, uint64_t (*round)(void *), void *context);
void worker_wake(struct worker *worker);
/* For use within a round. Only stopping cuts it short. */
void worker_pause(struct worker *worker, uint64_t time);
bool worker_stopping(struct worker *worker);
void worker_ask_to_stop(struct worker *worker);
void worker_stop(struct worker *worker);

/* Threads that take errands in order. They start when they are needed. */
struct errand {
    void (*run)(struct errand *errand);
    struct errand *next;
};

#define POOL_MAX_THREADS 8

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    const char *name;
    struct errand *first, *last;
    unsigned limit, started, idle, queued;
    bool stopping;
    pthread_t threads[POOL_MAX_THREADS];
};

/* Starts the first thread, so that pool_submit() cannot fail. */
int pool_start(struct pool *pool, const char *name, unsigned limit);
void pool_submit(struct pool *pool, struct errand *errand);
/* Runs what is queued first. Does nothing to a zeroed pool. */
void pool_stop(struct pool *pool);

#endif
