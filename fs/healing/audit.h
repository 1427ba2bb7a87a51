/* The audit, in steps that the healer takes between its other work. */
#ifndef FS_HEALING_AUDIT_H
#define FS_HEALING_AUDIT_H

#include "fs/healing/private.h"

/* The seats that are known to lack shards that have yet to be found. */
uint64_t audit_urgent(struct healing *healing);

/* Adds to the findings. Returns 1 if more is left, and 0 once these seats are audited. */
int audit_step(struct healing *healing, uint64_t seats, struct audit_findings *findings);

/* The bytes of absent shards that the audits under way are yet to find, at their rate so far. */
uint64_t audit_expected_absent(struct healing *healing);

#endif
