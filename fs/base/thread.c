/* Workers and pools. */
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

void wakeup_ring(struct wakeup *wakeup)
{
    pthread_mutex_lock(&wakeup->lock);
    wakeup->rings++;
    pthread_cond_broadcast(&wakeup->rung);
    pthread_mutex_unlock(&wakeup->lock);
}

/* Until the time is over or the worker stops; with `rings`, also until there have been more. */
static void sleep_for(struct worker *worker, uint64_t time, const uint64_t *rings)
{
    struct wakeup *wakeup = worker->wakeup;
    uint64_t deadline = clock_now() + time;
    pthread_mutex_lock(&wakeup->lock);
    while (time && !worker->stopping && (!rings || *rings == wakeup->rings) &&
           clock_wait(&wakeup->rung, &wakeup->lock, deadline))
        continue;
    pthread_mutex_unlock(&wakeup->lock);
}

static void *worker_main(void *context)
{
    struct worker *worker = context;
    while (!worker->stopping) {
        uint64_t rings = worker->wakeup->rings;
        sleep_for(worker, worker->round(worker->context), &rings);
    }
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

void worker_pause(struct worker *worker, uint64_t time)
{
    sleep_for(worker, time, NULL);
}

void worker_ask_to_stop(struct worker *worker)
{
    worker->stopping = true;
    wakeup_ring(worker->wakeup);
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
        struct work_item *item = pool->first;
        if (!item) {
            pool->idle++;
            pthread_cond_wait(&pool->wake, &pool->lock);
            pool->idle--;
            continue;
        }
        pool->first = item->next;
        pool->queued--;
        pthread_mutex_unlock(&pool->lock);
        item->run(item);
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

void pool_submit(struct pool *pool, struct work_item *item)
{
    item->next = NULL;
    pthread_mutex_lock(&pool->lock);
    if (pool->first)
        pool->last->next = item;
    else
        pool->first = item;
    pool->last = item;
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
