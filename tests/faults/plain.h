/* One rig with no history, whose files a test makes itself. Errors fail the test. */
#ifndef TESTS_FAULTS_PLAIN_H
#define TESTS_FAULTS_PLAIN_H

#include "tests/faults/rig.h"
#include "tests/support/testing.h"

extern struct rig rig;

void plain_create(const struct setup *setup);
void plain_open(void);

/* Heals and closes it, has fsck find nothing, and destroys it. */
void plain_finish(void);

/* In the root. The second returns 0 if there is none. */
uint64_t plain_make(const char *name);
uint64_t plain_find(const char *name);

void plain_write(uint64_t inode, uint64_t at, const uint8_t *bytes, size_t length);

/* That is the whole file. It is read as the kernel reads ahead. */
void plain_expect(uint64_t inode, const uint8_t *bytes, size_t size);

size_t plain_count_extents(uint64_t inode);

/* The first column of a query's first row. */
uint64_t plain_ask(const char *sql);

/* Waits until no snapshot is being deleted, and all shared bytes are counted. */
void plain_settle(void);

#endif
