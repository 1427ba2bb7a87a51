/*
 * Reading a stripe. Whatever is wanted, the way is the same: fetch and verify what can be read,
 * have the codec plan the rest from the cheapest members, and on any failure plan again without
 * the node that failed. Call these with no lock.
 */
#ifndef FS_STRIPES_GATHER_H
#define FS_STRIPES_GATHER_H

#include "fs/members/disk.h"
#include "fs/stripes/coder.h"

/*
 * Errors: -ENODATA if too few shards are good, and -ESTALE if that is because the stripe has been
 * freed or moved since its row was read.
 */

/* `length` bytes of the data, at (*buffer)->bytes + *skip. */
int stripe_load(struct volume *volume, const struct stripe *stripe, uint64_t position,
                uint64_t length, struct buffer **buffer, size_t *skip);

/* The same into `bytes`, block by block before it gives up. The escort may be NULL. */
int stripe_read(struct volume *volume, const struct stripe *stripe, uint64_t position,
                uint64_t length, uint8_t *bytes, struct escort *escort);

/* The sub-chunks of whole nodes, node after node. Adds the bytes read from disks to *read. */
int stripe_load_nodes(struct volume *volume, const struct stripe *stripe, uint64_t nodes,
                      struct buffer **buffer, uint64_t *read);

/* After -ENODATA: notes the damage. Returns -EIO, or -ESTALE as above. */
int stripe_report_loss(struct volume *volume, const struct stripe *stripe);

/* Whether reading all its data would take decoding. */
bool stripe_reads_degraded(struct volume *volume, const struct stripe *stripe);

/* Draws the consequences of a job that read a shard. Returns the job's result. */
int stripe_judge_read(struct volume *volume, const struct stripe *stripe, const struct job *job);

#endif
