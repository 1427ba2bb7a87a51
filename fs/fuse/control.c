/* Takes requests from ioctls, and hands replies out in pages. */
#include "fs/fuse/control.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fs/control/message.h"
#include "fs/control/serve.h"
#include "fs/fuse/cache.h"

int control_start(struct control *control)
{
    *control = (struct control){.lock = PTHREAD_MUTEX_INITIALIZER};
    return exit_pipe_open(&control->exit_pipe);
}

void control_finish(struct control *control, bool durable)
{
    for (size_t i = 0; i < CONTROL_KEPT_REPLIES; i++)
        free(control->replies[i].text);
    exit_pipe_report(&control->exit_pipe, durable);
}

static struct kept_reply *find_reply(struct control *control, uint64_t handle)
{
    for (size_t i = 0; i < CONTROL_KEPT_REPLIES; i++)
        if (control->replies[i].text && control->replies[i].handle == handle)
            return &control->replies[i];
    return NULL;
}

void control_release(struct front *front, uint64_t handle)
{
    struct control *control = front->control;
    pthread_mutex_lock(&control->lock);
    struct kept_reply *reply = find_reply(control, handle);
    if (reply) {
        free(reply->text);
        reply->text = NULL;
    }
    pthread_mutex_unlock(&control->lock);
}

static void keep_reply(struct control *control, const struct kept_reply *reply)
{
    pthread_mutex_lock(&control->lock);
    struct kept_reply *slot = &control->replies[control->next_slot++ % CONTROL_KEPT_REPLIES];
    free(slot->text);
    *slot = *reply;
    pthread_mutex_unlock(&control->lock);
}

static void fill_page(struct message_page *page, const struct kept_reply *reply)
{
    size_t left = reply->length - page->offset;
    page->total = (uint32_t)reply->length;
    page->length = (uint32_t)(left < sizeof page->bytes ? left : sizeof page->bytes);
    memcpy(page->bytes, reply->text + page->offset, page->length);
}

static int first_page(struct front *front, uint64_t handle, uid_t caller, struct message_page *page)
{
    control_release(front, handle);
    struct kept_reply reply = {.handle = handle};
    struct files_cache cache = cache_of(front);
    struct served served = {front->volume, &cache, &front->control->exit_pipe,
                            &front->control->tuning};
    reply.text =
        serve_request(&served, page->bytes, page->length, caller == 0 || caller == front->owner);
    if (!reply.text)
        return -ENOMEM;
    reply.length = strlen(reply.text);
    page->offset = 0;
    fill_page(page, &reply);
    if (page->length < page->total)
        keep_reply(front->control, &reply);
    else
        free(reply.text);
    return 0;
}

static int later_page(struct control *control, uint64_t handle, struct message_page *page)
{
    pthread_mutex_lock(&control->lock);
    const struct kept_reply *reply = find_reply(control, handle);
    int error = !reply ? -EAGAIN : page->offset >= reply->length ? -EINVAL : 0;
    if (!error)
        fill_page(page, reply);
    pthread_mutex_unlock(&control->lock);
    return error;
}

static void tell_writebacks(fuse_req_t request, struct front *front)
{
    struct message_writebacks counts = {.ended = front->writebacks_ended};
    counts.begun = front->writebacks_begun;
    fuse_reply_ioctl(request, 0, &counts, sizeof counts);
}

void control_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, uint64_t handle,
                   const void *input, size_t input_size, size_t output_size)
{

    struct front *front = fuse_req_userdata(request);
    if (inode == FUSE_ROOT_ID && command == (unsigned)MESSAGE_WRITEBACKS_IOCTL) {
        tell_writebacks(request, front);
        return;
    }
    struct message_page page;
    if (inode != FUSE_ROOT_ID || command != (unsigned)MESSAGE_IOCTL || input_size != sizeof page ||
        output_size != sizeof page) {
        fuse_reply_err(request, ENOTTY);
        return;
    }
    memcpy(&page, input, sizeof page);

    int error = -EINVAL;
    if (page.length == 0)
        error = later_page(front->control, handle, &page);
    else if (page.length <= sizeof page.bytes)
        error = first_page(front, handle, fuse_req_ctx(request)->uid, &page);
    if (error)
        fuse_reply_err(request, -error);
    else
        fuse_reply_ioctl(request, 0, &page, offsetof(struct message_page, bytes) + page.length);
}
