/*
 * The threads that take the kernel's requests. Unlike libfuse's loop, this one goes on, and can
 * end, while one of them hangs in a member. That lets a small read stay in its thread.
 */
#ifndef FS_FUSE_LOOP_H
#define FS_FUSE_LOOP_H

#include "fs/base/inline_guard.h"
#include "fs/fuse/front.h"

struct loop;

/* Takes over SIGUSR1. `ended` is called from any thread when the mount is gone. */
int loop_start(struct fuse_session *session, void (*ended)(void *context), void *context,
               struct loop **started);

/*
 * Takes no more requests, waits for those under way, and frees the loop. A thread that hangs in a
 * member is left there, and never runs on. Returns the error that ended the loop, if one did.
 */
int loop_finish(struct loop *loop);

/* This thread's page-aligned buffer for a reply. If it is too small, this replies with an error. */
void *loop_buffer(fuse_req_t request, size_t size);

/* The bytes of the request that this thread has taken, for what libfuse does not pass on. */
const struct fuse_buf *loop_request(void);

struct loop_read {
    void (*answer)(const struct loop_read *read, struct inline_guard *guard);
    fuse_req_t request;
    fuse_ino_t inode;
    uint64_t offset;
    size_t size;
    bool unnoticed; /* atime stays */
};

/*
 * Calls answer() with a guard. If a member holds that up, another thread calls it with none, and
 * the request is that thread's: loop_relieved() then tells the first to leave it alone.
 */
void loop_answer_inline(const struct loop_read *read);
bool loop_relieved(void);

/*
 * These go round a notification that may wait for the answers to other requests. Meanwhile the loop
 * keeps other threads to give them, and does not end. False if it cannot: then send none.
 */
bool loop_enter_kernel(void);
void loop_leave_kernel(void);

#endif
