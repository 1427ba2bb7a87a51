/*
 * Makes malloc(), calloc(), realloc(), aligned_alloc() and strdup() fail, in SQLite too. The
 * program is linked with $(scarcity_flags). must_allocate() and the simulated disks are spared.
 */
#ifndef TESTS_SUPPORT_SCARCITY_H
#define TESTS_SUPPORT_SCARCITY_H

#include <stdint.h>

/* Before the first use of SQLite. */
void scarcity_install(void);

/* One allocation in so many fails, in all threads, for that long. */
void scarcity_begin(unsigned one_in, uint64_t milliseconds);

#endif
