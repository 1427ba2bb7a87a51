/* Allocations that wait for memory. */
#include "meta/memory.h"

#include <pthread.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <time.h>

#define PAUSE_NS 10000000L
#define MAX_TRIES 6000

static sqlite3_mem_methods usual;

bool memory_await(unsigned *tries)
{
    nanosleep(&(struct timespec){.tv_nsec = PAUSE_NS}, NULL);
    return ++*tries < MAX_TRIES;
}

void *memory_insist(size_t size)
{
    void *memory;
    for (unsigned tries = 0; !(memory = malloc(size)) && memory_await(&tries);)
        continue;
    return memory;
}

static void *patient_malloc(int size)
{
    void *memory;
    for (unsigned tries = 0; !(memory = usual.xMalloc(size)) && memory_await(&tries);)
        continue;
    return memory;
}

static void *patient_realloc(void *old, int size)
{
    void *memory;
    for (unsigned tries = 0; !(memory = usual.xRealloc(old, size)) && memory_await(&tries);)
        continue;
    return memory;
}

static void configure(void)
{
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0); /* it would take a lock for each allocation */
    if (sqlite3_config(SQLITE_CONFIG_GETMALLOC, &usual))
        return;
    sqlite3_mem_methods patient = usual;
    patient.xMalloc = patient_malloc;
    patient.xRealloc = patient_realloc;
    sqlite3_config(SQLITE_CONFIG_MALLOC, &patient);
}

void memory_serve_sqlite(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, configure);
}
