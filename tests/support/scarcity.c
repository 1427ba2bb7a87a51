/* The allocators that the linker and SQLite are given in place of their own. */
#include "tests/support/scarcity.h"

#include <sqlite3.h>
#include <stdatomic.h>

#include "fs/base/clock.h"
#include "tests/support/seed.h"

static atomic_uint_least64_t until, draws, odds;
static sqlite3_mem_methods sqlite_own;

void scarcity_begin(unsigned one_in, uint64_t milliseconds)
{
    odds = one_in;
    until = clock_now() + milliseconds * MILLISECOND;
}

/* Relaxed, so that allocating does not order the threads and hide their races. */
static bool refused(void)
{
    uint64_t end = atomic_load_explicit(&until, memory_order_relaxed);
    if (!end)
        return false;
    if (clock_now() >= end) {
        atomic_compare_exchange_strong(&until, &end, 0);
        return false;
    }
    uint64_t seed = atomic_fetch_add_explicit(&draws, 1, memory_order_relaxed);
    if (seed_below(&seed, atomic_load_explicit(&odds, memory_order_relaxed)))
        return false;
    errno = ENOMEM;
    return true;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are parts of a declaration */
#define WRAP(name, parameters, arguments)                                                          \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return refused() ? NULL : __real_##name arguments;                                         \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *old, size_t size), (old, size))
WRAP(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(strdup, (const char *text), (text))

static void *sqlite_allocate(int size)
{
    return refused() ? NULL : sqlite_own.xMalloc(size);
}

static void *sqlite_resize(void *old, int size)
{
    return refused() ? NULL : sqlite_own.xRealloc(old, size);
}

void scarcity_install(void)
{
    if (sqlite3_config(SQLITE_CONFIG_GETMALLOC, &sqlite_own))
        abort();
    sqlite3_mem_methods methods = sqlite_own;
    methods.xMalloc = sqlite_allocate;
    methods.xRealloc = sqlite_resize;
    if (sqlite3_config(SQLITE_CONFIG_MALLOC, &methods))
        abort();
}
