/*
 * Memory for changes that cannot be taken back. Failing half-way would stop the volume for good, so
 * these wait for a shortage to pass. They give NULL only after a minute.
 */
#ifndef META_MEMORY_H
#define META_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

/* After a failed allocation: pauses, and says whether to try again. Start *tries at 0. */
bool memory_await(unsigned *tries);

void *memory_insist(size_t size);

/* Has SQLite's allocations wait too. Call it before any other use of SQLite. */
void memory_serve_sqlite(void);

#endif
