/*
 * Floor 3: bytes in, bytes out. It packs them into stripes, places and codes those, reads them
 * back whatever has failed, and accounts for the space. It knows nothing of names.
 *
 * Any thread may call anything that does not say otherwise, with no lock of this floor or below.
 * Functions return 0 or a negative errno. Its lock guards the stripes in memory, the totals and the
 * promises of space, and comes before the journal's. It listens to the journal, which must outlive
 * it. It calls nobody above: what it needs of the healing floor, that floor comes and asks for.
 */
#ifndef FS_STRIPES_STRIPES_H
#define FS_STRIPES_STRIPES_H

#include "fs/journal/journal.h"
#include "fs/stripes/budget.h"
#include "fs/stripes/cohorts.h"
#include "fs/stripes/frame.h"
#include "fs/stripes/rooms.h"
#include "meta/extent_change.h"
#include "meta/inode.h"

struct stripes;

/* Making and ending it. One thread at a time. */

struct stripes_config {
    uint64_t memory;
    enum clrgc_kernel kernel;
    const struct stripe_sizes *sizes;
    bool fsync_by_file; /* a commit leaves out the bytes that have no extents yet */
    int compression;    /* the level for new bytes, or 0 */
};

/* It has the members' layout, and no stripe yet. */
int stripes_new(struct members *members, struct journal *journal, struct stripes_config config,
                struct stripes **made);

/* Reads the totals, and takes up the staged bytes. After an error it can only be read. */
int stripes_load(struct stripes *stripes);
void stripes_free(struct stripes *stripes);

/* For one thread, often. `quiet` is journal_upkeep()'s. Returns whether it has more to do. */
bool stripes_upkeep(struct stripes *stripes, uint64_t quiet);

/* For that thread, before journal_upkeep(): sees that waiting bytes get to a commit in time. */
void stripes_age_writes(struct stripes *stripes, uint64_t commit_time);

struct budget *stripes_budget(struct stripes *stripes);
struct framer *stripes_framer(struct stripes *stripes);
int stripes_compression(struct stripes *stripes);
int stripes_set_compression(struct stripes *stripes, int level);

/* Layouts. With any locks. */

/* That for new stripes if `layout` is NULL. */
int stripes_coder(struct stripes *stripes, const struct clrgc_layout *layout,
                  const struct coder **coder);

/* NULL for a staged stripe, or one whose row makes no sense. */
const struct coder *stripe_coder(struct stripes *stripes, const struct stripe *stripe);

/* Writing. */

/* For a transaction that may have to wait for room. Zero it first. */
struct room_wait {
    uint64_t bytes; /* that must be free beside those that are set aside */
    uint64_t short_since;
    bool last_try;
};

/* After journal_try_begin() has refused: does what may help. 0 if it is worth another try. */
int stripes_make_way(struct stripes *stripes, enum access access, int refusal,
                     struct room_wait *wait);

/* journal_begin() and journal_finish(), under this floor's lock as well. */
int stripes_begin(struct stripes *stripes, enum access access, struct meta **meta);
int stripes_end(struct stripes *stripes, int result);

/* Begins one in which there is room for stripes_append(). */
int stripes_begin_write(struct stripes *stripes, struct meta **meta);

/*
 * These two within either: how many bytes may be written where no space is set aside, and whether
 * it can be for so many more.
 */
uint64_t stripes_allowance(struct stripes *stripes, uint64_t wanted);
bool stripes_can_set_aside(struct stripes *stripes, uint64_t more);

/* After those have refused: as stripes_make_way(). */
int stripes_await_room(struct stripes *stripes, struct room_wait *wait);

struct write {
    uint64_t inode, start, length;
    const uint8_t *bytes;
    const struct extent *covered; /* all that the file has there */
    int covered_count;
    uint32_t reserves; /* ranges that are set aside, and begin within it */
};

/*
 * Takes some of the bytes, and lowers `length` to that. They wait in memory for their extents, and
 * the inode's row knows nothing of them. Not within an attempt, as it cannot be taken back. It ends
 * the transaction.
 */
int stripes_append(struct stripes *stripes, struct write *write);

/* These three with the journal's lock. Counts the waiting bytes in the inode. */
void stripes_complete(struct stripes *stripes, struct inode *inode);

/* The next of a file from `offset` on, which hide its extents. Both are UINT64_MAX if none. */
struct waiting_bytes {
    uint64_t start, end;
};

struct waiting_bytes stripes_waiting(struct stripes *stripes, uint64_t inode, uint64_t offset);

/* Copies from the start of those. */
int stripes_copy_waiting(struct stripes *stripes, uint64_t inode, uint64_t offset, uint64_t length,
                         uint8_t *bytes);

#define EVERY_FILE 0

/* Gives a file's waiting bytes their extents now; and drops those of one that has been deleted. */
int stripes_enter(struct stripes *stripes, uint64_t inode);
void stripes_forget(struct stripes *stripes, uint64_t inode);

/* Gives all waiting bytes their extents, and takes no more until the second call, also if it fails.
 */
int stripes_freeze(struct stripes *stripes);
void stripes_thaw(struct stripes *stripes);

/* Makes every change so far durable; with fsync_by_file, not the waiting bytes of other files. */
int stripes_fsync(struct stripes *stripes, uint64_t inode);

/* Commits, and waits until all shards that are free have been removed. */
int stripes_commit(struct stripes *stripes);

/* Has the next commit leave nothing staged; and commits so, as far as there is room. */
void stripes_seal_next(struct stripes *stripes);
int stripes_sync(struct stripes *stripes);

/*
 * Reading. Errors: -ENODATA if too few shards are good, and -ESTALE if that is because the stripe
 * has been freed or moved since its row was read.
 */

/*
 * The bytes of an extent; -EIO instead of -ENODATA. Given a loan, it may fill that in instead of
 * `bytes`: release its buffer then. Given a guard, it may read a member in this thread.
 */
int stripes_read(struct stripes *stripes, const struct stripe *stripe, const struct extent *extent,
                 uint8_t *bytes, struct loan *loan, struct inline_guard *guard);

/* An application reads this range of a file, or this whole small file. */
void stripes_read_ahead(struct stripes *stripes, uint64_t inode, uint64_t offset, uint64_t length);
void stripes_read_ahead_small(struct stripes *stripes, const struct stripe *stripe,
                              const struct extent *extent);

/* `length` bytes of the data, at (*buffer)->bytes + *skip. */
int stripe_load(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                uint64_t length, struct buffer **buffer, size_t *skip);

/* How much to load at once from `position` on: up to `usual`, or `decoded` if it is degraded. */
uint64_t stripe_window(struct stripes *stripes, const struct stripe *stripe, uint64_t position,
                       uint64_t usual, uint64_t decoded);

/* Bytes of a stripe, and where they go in a buffer. */
struct part {
    uint64_t stripe;
    uint32_t position, length, target;
    uint32_t packed; /* unless 0, they are there as a new frame of this length */
    bool loaded;
};

struct part_list {
    uint64_t inode, next, end; /* the range of a file that is left */
    uint64_t offset, limit;    /* and of the buffer */
    struct part *of;
    size_t count, room;
};

/* Adds what the file's extents have stored, one behind the other, until something runs out. */
int stripes_list_parts(struct stripes *stripes, struct part_list *list);

/* Sorts them by stripe and position, and loads those that it can, many with each call of a disk. */
void stripes_load_parts(struct stripes *stripes, struct part *parts, size_t count, uint8_t *bytes);

/* Among those, one that was loaded and has that byte; or NULL. */
const struct part *parts_find(const struct part *parts, size_t count, uint64_t stripe,
                              uint64_t position);

/* What goes on from one read of a stripe to the next. */
struct tally {
    uint64_t read;     /* bytes, from disks */
    uint64_t suspects; /* nodes that failed or were late */
};

/* Reads or rebuilds whole nodes in slices: the same bytes of each of their sub-chunks. */
struct node_reader {
    struct stripes *stripes;
    struct stripe stripe;
    uint64_t nodes;
    bool unhurried;    /* the caller may set it: see struct shard_fetch */
    uint32_t from, to; /* of the last slice */
    struct tally tally;

    uint32_t width;
    uint64_t booked, booked_for_helpers;
};

/* Books its memory. If it is `choosy`, it returns false instead of making do with slices. */
bool node_reader_open(struct node_reader *reader, struct stripes *stripes,
                      const struct stripe *stripe, uint64_t nodes, bool choosy);

/* While `to` is short of a sub-chunk. The slice comes node after node, in the shards' order. */
int node_reader_next(struct node_reader *reader, struct buffer **buffer);
void node_reader_close(struct node_reader *reader);

/* After -ENODATA: notes the damage. Returns -EIO, or -ESTALE as above. */
int stripe_report_loss(struct stripes *stripes, const struct stripe *stripe);

/* Draws the consequences of a job that read a shard. Returns the job's result. */
int stripe_judge_read(struct stripes *stripes, const struct stripe *stripe, const struct job *job);

/* The table. */

struct stripe_totals {
    uint64_t count, damaged;
    uint64_t capacity, raw; /* bytes of data that they hold, and of their shards */
    uint64_t unconverted;   /* those of sound stripes in other layouts than that for new ones */
    uint64_t stored[VOLUME_MAX_MEMBERS];  /* bytes of shards */
    uint64_t pending[VOLUME_MAX_MEMBERS]; /* promised to shards that are not written yet */
    uint64_t bad[VOLUME_MAX_MEMBERS];     /* shards, those of damaged stripes aside */
    uint64_t unfiled;                     /* stripes that are on no cohort's list */
    bool partial;                         /* some stripes are yet to be counted */
    unsigned most_n;
    struct space_limits limits;
};

void stripes_totals(struct stripes *stripes, struct stripe_totals *totals);

/* Visits every sealed stripe from *next on, with no lock; a result other than 0 stops it. */
typedef int stripe_visit_fn(void *context, const struct stripe *stripe);
int stripes_walk(struct stripes *stripes, enum stripe_order order, uint64_t *next,
                 stripe_visit_fn *visit, void *context);

/* Both kinds of function are called with this floor's lock. */
typedef void cohort_visit_fn(void *context, const struct cohort *cohort);
typedef bool cohort_filter_fn(void *context, const struct cohort *cohort);
void stripes_cohorts(struct stripes *stripes, cohort_visit_fn *visit, void *context);

/* By serial, the stripes of the cohorts that pass. Others may be among them. */
int stripes_walk_cohorts(struct stripes *stripes, cohort_filter_fn *filter, uint64_t *next,
                         stripe_visit_fn *visit, void *context);

/* Each takes a step, and returns 1 if more is left: for `partial` totals, and `unfiled` stripes. */
int stripes_count(struct stripes *stripes);
int stripes_file(struct stripes *stripes, uint64_t *next);

/* For fsck, while nothing else goes on. The first returns the number of faults. */
int64_t stripes_check_ledger(struct stripes *stripes);
int stripes_rebuild_ledger(struct stripes *stripes);

/*
 * Notes that shards of a stripe, as it was `seen`, are bad, or that some of its bytes are lost.
 * Returns the nodes for which that is news, and -ESTALE in *error if the stripe has since been
 * freed or moved. It may wait for a commit, and notes nothing if none has room for it.
 */
uint64_t stripe_report(struct stripes *stripes, const struct stripe *seen, uint64_t bad_nodes,
                       bool damaged, int *error);

/*
 * These nodes of `moved` are now durable on its seats, and were written since standing.admissions
 * had that value. Updates the row, *moved and *nodes. Whichever copy the row does not name goes
 * after the next commit.
 */
int stripe_record_move(struct stripes *stripes, struct stripe *moved, uint64_t *nodes,
                       uint64_t admissions, bool mended);

/*
 * The seats that are known to have been out ever since before it was written. That a shard is
 * marked bad proves nothing: its disk may just have been unplugged in the middle of a read.
 */
uint64_t stripe_never_had(struct stripes *stripes, const struct stripe *stripe);

/* No lower serial has all of those seats in stripe_never_had(). */
uint64_t stripes_first_without(struct stripes *stripes, uint64_t seats);

/* Whether some of its bytes are in the database too. */
bool stripe_is_retained(struct stripes *stripes, const struct stripe *stripe);

/* Has an orphan removed after the next commit. Returns how many shards are waiting for that. */
size_t stripes_defer_free(struct stripes *stripes, struct shard_name name);

/* At the end: leaves the shards that are still waiting to the next mount's audit. */
void stripes_give_up_frees(struct stripes *stripes);

/*
 * Waits for the stripes that are being written. Returns a serial below which every shard is either
 * in the database or an orphan.
 */
uint64_t stripes_horizon(struct stripes *stripes);

/* Space. */

void stripes_rooms(struct stripes *stripes, enum room room, struct rooms *rooms);

/* The capacity of the largest stripe that there is room for; 0 if none is larger than plain ones.
 */
uint64_t stripes_largest(struct stripes *stripes, enum room room);

/* Bytes of data. What is kept for those that files have set aside is not available. */
void stripes_space(struct stripes *stripes, uint64_t *total, uint64_t *available);
uint64_t stripes_set_aside(struct stripes *stripes);

/* Brings the limits up to date, as after a change of the layout. */
void stripes_review(struct stripes *stripes);

/* For one shard of so many bytes on each of the seats. */
void stripes_promise(struct stripes *stripes, uint64_t seats, uint64_t bytes);
void stripes_release(struct stripes *stripes, uint64_t seats, uint64_t bytes);

/* Keeps new stripes off these seats and no others, if they hold nothing. Returns whether so. */
bool stripes_close_seats(struct stripes *stripes, uint64_t seats);

/* Writing a stripe that no extent names yet, to move bytes into. */

struct draft;

/* For up to about `capacity` bytes. Its space is promised from the start, or it is -ENOSPC. */
int draft_new(struct stripes *stripes, enum room room, uint64_t capacity, struct draft **draft);

/* Returns how many of so many bytes fit, and says where; and copies them there. */
uint64_t draft_place(const struct draft *draft, uint64_t length, bool whole_blocks,
                     uint64_t *position);
void draft_put(struct draft *draft, const uint8_t *bytes, uint64_t length, uint64_t position);
bool draft_is_full(const struct draft *draft);

/* What is neither used nor held. */
uint64_t draft_room(const struct draft *draft);

/* Instead: lists extents into the room that is left; and at last loads all that were listed. */
int draft_list_parts(struct draft *draft, struct part_list *list);
void draft_load_parts(struct draft *draft, struct part *parts, size_t count);

/* At least k shards must be durable, and only the seats in `may_lack` can go without theirs. */
int draft_write(struct draft *draft, uint64_t may_lack);

/* Within stripes_begin(). Gives it a row and frees it, or changes nothing and returns -EAGAIN. */
int draft_enter(struct draft *draft, struct meta *meta, uint64_t may_lack, struct stripe *row);
void draft_discard(struct draft *draft);

/* What it needs done. With any locks. */

#define STRIPES_WANTED 64

struct stripe_needs {
    struct wakeup wakeup;                         /* rung for the next two */
    atomic_uint_least64_t room_asked;             /* counts writers' pleas: see stripes_answer() */
    atomic_uint_least64_t damage_noted;           /* counts stripes that were found damaged */
    atomic_uint_least64_t wanted[STRIPES_WANTED]; /* ids of degraded stripes being read, or 0 */
    atomic_uint_least64_t vanished_at;            /* when a shard was last found gone */
};

struct stripe_needs *stripes_needs(struct stripes *stripes);

/*
 * With no lock. Lets the writers go on who asked up to that count, and says whether space was
 * freed. Writers ask only after a first call, and none waits any more after one with UINT64_MAX.
 */
void stripes_answer(struct stripes *stripes, uint64_t asked, bool freed);

#endif
