#include "fs/base/thread.h"

#include <signal.h>

#include "fs/base/clock.h"

#define STACK_BYTES ((size_t)1 << 20)

int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    sigset_t all, before;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int error = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (!error)
        pthread_setname_np(*thread, name);
    return -error;
}

void worker_init(struct worker *worker)
{
    *worker = (struct worker){.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};
}

static void *worker_main(void *context)
{
    struct worker *worker = context;
    pthread_mutex_lock(&worker->lock);
    while (!worker->stopping) {
        worker->woken = false;
        pthread_mutex_unlock(&worker->lock);
        uint64_t pause = worker->round(worker->context);
        uint64_t deadline = clock_now() + pause;
        pthread_mutex_lock(&worker->lock);
        while (pause && !worker->stopping && !worker->woken &&
               clock_wait(&worker->wake, &worker->lock, deadline))
            continue;
    }
    pthread_mutex_unlock(&worker->lock);
    return NULL;
}

int worker_start(struct worker *worker, const char *name, uint64_t (*round)(void *), void *context)
{
    worker->round = round;
    worker->context = context;
    int error = thread_start(&worker->thread, name, worker_main, worker);
    worker->started = !error;
    return error;
}

static void worker_signal(struct worker *worker, bool *flag)
{
    pthread_mutex_lock(&worker->lock);
    *flag = true;
    pthread_cond_broadcast(&worker->wake);
    pthread_mutex_unlock(&worker->lock);
}

void worker_wake(struct worker *worker)
{
    worker_signal(worker, &worker->woken);
}

void worker_pause(struct worker *worker, uint64_t time)
{
    uint64_t deadline = clock_now() + time;
    pthread_mutex_lock(&worker->lock);
    while (!worker->stopping && clock_wait(&worker->wake, &worker->lock, deadline))
        continue;
    pthread_mutex_unlock(&worker->lock);
}

bool worker_stopping(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    bool stopping = worker->stopping;
    pthread_mutex_unlock(&worker->lock);
    return stopping;
}

void worker_ask_to_stop(struct worker *worker)
{
    worker_signal(worker, &worker->stopping);
}

void worker_stop(struct worker *worker)
{
    worker_ask_to_stop(worker);
    if (worker->started)
        pthread_join(worker->thread, NULL);
    worker->started = false;
}

static void *pool_main(void *context)
{
    struct pool *pool = context;
    pthread_mutex_lock(&pool->lock);
    while (pool->first || !pool->stopping) {
        struct errand *errand = pool->first;
        if (!errand) {
            pool->idle++;
            pthread_cond_wait(&pool->wake, &pool->lock);
            pool->idle--;
            continue;
        }
        pool->first = errand->next;
        pool->queued--;
        pthread_mutex_unlock(&pool->lock);
        errand->run(errand);
        pthread_mutex_lock(&pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static int pool_grow(struct pool *pool)
{
    int error = thread_start(&pool->threads[pool->started], pool->name, pool_main, pool);
    pool->started += !error;
    return error;
}

int pool_start(struct pool *pool, const char *name, unsigned limit)
{
    *pool = (struct pool){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .wake = PTHREAD_COND_INITIALIZER,
        .name = name,
        .limit = limit,
    };
    return pool_grow(pool);
}

void pool_submit(struct pool *pool, struct errand *errand)
{
    errand->next = NULL;
    pthread_mutex_lock(&pool->lock);
    if (pool->first)
        pool->last->next = errand;
    else
        pool->first = errand;
    pool->last = errand;
    if (++pool->queued > pool->idle && pool->started < pool->limit)
        pool_grow(pool);
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_signal(&pool->wake);
}

void pool_stop(struct pool *pool)
{
    if (!pool->started)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->started; i++)
        pthread_join(pool->threads[i], NULL);
    pool->started = 0;
}
