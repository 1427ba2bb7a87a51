/* The threads that take the kernel's requests, and relieve one that hangs. */
#include "fs/fuse/loop.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/base/thread.h"
#include "fs/fuse/solo.h"

#define MAX_SERVERS 32
/* When all of those are stalled, more take the waiting requests, for status may be among them. */
#define MAX_SERVERS_IN_STALL 1024
#define MAX_NOTIFYING 512
#define STALLED_AFTER SECOND
#define SHORTAGE_PAUSE (10 * MILLISECOND)
#define RELIEF_AFTER (50 * MILLISECOND)
#define WATCH_PAUSE (RELIEF_AFTER / 2)
#define SOLO_PAUSE (2 * MILLISECOND) /* a second caller waits up to twice that for a thread */
#define WATCH_DOZE (60 * SECOND)
#define SIGNAL_INTERRUPT SIGUSR1

enum activity {
    RECEIVING,
    ANSWERING,
    PARKED,
    VISITING,  /* in a member */
    NOTIFYING, /* in the kernel */
};

/* One thread. The loop's lock guards the last group. */
struct server {
    struct inline_guard guard;
    struct loop *loop;
    pthread_t thread;
    pthread_cond_t unparked;
    void *reply;
    struct fuse_buf request;
    struct loop_read read; /* the latest; others look at it only during a visit */

    struct server *next;
    enum activity activity;
    uint64_t answer_began, visit_began;
    bool relieved; /* another thread has taken its request and its place */
};

struct loop {
    struct fuse_session *session;
    void (*ended)(void *context);
    void *context;
    struct wakeup wakeup;
    struct worker watch;

    pthread_mutex_t lock; /* guards the rest; only the watch's own lock is taken under it */
    pthread_cond_t server_left;
    struct server *servers;
    unsigned count, in_receive; /* of those; and that are asking the kernel for a request */
    struct solo solo;
    uint64_t watched_within; /* how soon the watch will look again */
    uint64_t asked_within;   /* and was asked to, since it last looked */
    bool closing;            /* no more notifications start */
    bool ending, finished;
    int error;
};

static _Thread_local struct server *self;

static void *server_main(void *context);

/* With the lock. */
static void alert_watch(struct loop *loop, uint64_t within)
{
    if (within < loop->watched_within)
        wakeup_ring(&loop->wakeup);
    loop->watched_within = least(loop->watched_within, within);
    loop->asked_within = least(loop->asked_within, within);
}

static bool enter(struct inline_guard *guard)
{
    struct server *server = (struct server *)guard;
    struct loop *loop = server->loop;
    if (server->relieved)
        return false;
    pthread_mutex_lock(&loop->lock);
    server->activity = VISITING;
    server->visit_began = clock_now();
    alert_watch(loop, WATCH_PAUSE);
    pthread_mutex_unlock(&loop->lock);
    return true;
}

static void leave(struct inline_guard *guard)
{
    struct server *server = (struct server *)guard;
    struct loop *loop = server->loop;
    pthread_mutex_lock(&loop->lock);
    server->activity = ANSWERING;
    bool too_late = loop->finished;
    pthread_mutex_unlock(&loop->lock);
    if (too_late)
        for (;;)
            pause();
}

static void free_server(struct server *server)
{
    free(server->reply);
    free(server->request.mem);
    free(server);
}

/* With the lock. Given a read, the new thread answers that first. */
static int add_server(struct loop *loop, const struct loop_read *read)
{
    struct server *server = malloc(sizeof *server);
    if (!server)
        return -ENOMEM;
    *server = (struct server){
        .guard = {enter, leave},
        .loop = loop,
        .unparked = PTHREAD_COND_INITIALIZER,
        .reply = aligned_alloc(IO_ALIGN, FRONT_REQUEST_MAX),
        .read = read ? *read : (struct loop_read){0},
        .next = loop->servers,
        .activity = read ? ANSWERING : RECEIVING,
        .answer_began = clock_now(),
    };
    int error =
        server->reply ? thread_start(&server->thread, "clrgc-fuse", server_main, server) : -ENOMEM;
    if (error) {
        free_server(server);
        return error;
    }
    pthread_detach(server->thread);
    loop->servers = server;
    loop->count++;
    return 0;
}

struct census {
    unsigned serving, receiving, stalled, notifying;
    struct server *parked;
    uint64_t last_began;
};

/* With the lock. */
static struct census count_servers(const struct loop *loop, uint64_t now)
{
    struct census census = {0};
    for (struct server *server = loop->servers; server; server = server->next) {
        if (server->activity == NOTIFYING) {
            census.notifying++;
        } else if (server->activity == PARKED) {
            census.serving++;
            census.parked = server;
        } else if (!server->relieved) {
            census.serving++;
            census.last_began = most(census.last_began, server->answer_began);
            census.receiving += server->activity == RECEIVING;
            census.stalled += server->activity != RECEIVING &&
                              clock_since(now, server->answer_began) >= STALLED_AFTER;
        }
    }
    return census;
}

static void unpark(struct server *server)
{
    server->activity = RECEIVING;
    pthread_cond_signal(&server->unparked);
}

/* With the lock. If it adds no thread, the watch tries again until one is receiving. */
static void keep_one_receiving(struct loop *loop, uint64_t now)
{
    struct census census = count_servers(loop, now);
    unsigned limit = census.stalled >= MAX_SERVERS ? MAX_SERVERS_IN_STALL : MAX_SERVERS;
    if (census.receiving > 0 || loop->ending)
        return;
    if (census.parked)
        unpark(census.parked);
    else if (census.serving >= limit || add_server(loop, NULL))
        alert_watch(loop, WATCH_PAUSE);
}

/* With the lock. A thread that a stall or a notification brought goes once they are over. */
static bool has_surplus(const struct loop *loop)
{
    struct census census = count_servers(loop, clock_now());
    return census.serving > MAX_SERVERS &&
           (census.receiving > 0 || census.parked || census.stalled < MAX_SERVERS);
}

static bool is_passing(int error)
{
    return error == -EINTR || error == -EAGAIN || error == -ENOMEM;
}

/* With the lock, which it gives up while it waits. Returns whether there is a request to answer. */
static bool receive(struct server *server)
{
    struct loop *loop = server->loop;
    int length = -EINTR;
    server->activity = solo_holds(&loop->solo) && loop->in_receive > 0 ? PARKED : RECEIVING;
    while (server->activity == PARKED && !loop->ending)
        pthread_cond_wait(&server->unparked, &loop->lock);
    while (is_passing(length) && !loop->ending) {
        bool polling = solo_wants_poll(&loop->solo);
        loop->in_receive++;
        pthread_mutex_unlock(&loop->lock);
        bool found = polling && solo_poll(fuse_session_fd(loop->session));
        length = fuse_session_receive_buf(loop->session, &server->request);
        if (length == -ENOMEM)
            clock_sleep(SHORTAGE_PAUSE);
        pthread_mutex_lock(&loop->lock);
        loop->in_receive--;
        if (polling)
            solo_polled(&loop->solo, found);
    }
    server->activity = ANSWERING;
    server->answer_began = clock_now();
    if (length <= 0 && !loop->ending) {
        /* An unmount gives ECONNABORTED, not ENODEV, to a thread that is just taking a request. */
        loop->error = length == -ECONNABORTED ? 0 : length;
        loop->ending = true;
        loop->ended(loop->context);
    }
    return length > 0;
}

static void *server_main(void *context)
{
    struct server *server = self = context;
    struct loop *loop = server->loop;
    sigset_t interrupt;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGNAL_INTERRUPT);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
    if (server->read.request)
        server->read.answer(&server->read, NULL);

    pthread_mutex_lock(&loop->lock);
    while (!server->relieved && receive(server)) {
        solo_note(&loop->solo, &server->request, fuse_session_fd(loop->session));
        if (solo_holds(&loop->solo))
            alert_watch(loop, SOLO_PAUSE);
        else
            keep_one_receiving(loop, server->answer_began);
        pthread_mutex_unlock(&loop->lock);
        front_translate(&server->request);
        fuse_session_process_buf(loop->session, &server->request);
        pthread_mutex_lock(&loop->lock);
        if (loop->count > MAX_SERVERS && has_surplus(loop))
            break;
    }
    struct server **link = &loop->servers;
    while (*link != server)
        link = &(*link)->next;
    *link = server->next;
    loop->count--;
    keep_one_receiving(loop, clock_now());
    free_server(server);
    pthread_cond_signal(&loop->server_left);
    pthread_mutex_unlock(&loop->lock);
    return NULL;
}

static uint64_t watch_round(void *context)
{
    struct loop *loop = context;
    pthread_mutex_lock(&loop->lock);
    uint64_t now = clock_now();
    if (!solo_holds(&loop->solo) || now - count_servers(loop, now).last_began >= SOLO_PAUSE)
        keep_one_receiving(loop, now);
    else
        alert_watch(loop, SOLO_PAUSE);
    for (struct server *server = loop->servers; server; server = server->next) {
        if (server->activity != VISITING || server->relieved)
            continue;
        alert_watch(loop, WATCH_PAUSE);
        if (now - server->visit_began >= RELIEF_AFTER)
            server->relieved = !add_server(loop, &server->read);
    }
    uint64_t pause = loop->watched_within = loop->asked_within;
    loop->asked_within = WATCH_DOZE;
    pthread_mutex_unlock(&loop->lock);
    return pause;
}

static void do_nothing(int number)
{
    (void)number;
}

int loop_start(struct fuse_session *session, void (*ended)(void *context), void *context,
               struct loop **started)
{
    struct loop *loop = malloc(sizeof *loop);
    if (!loop)
        return -ENOMEM;
    *loop = (struct loop){
        .session = session,
        .ended = ended,
        .context = context,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .server_left = PTHREAD_COND_INITIALIZER,
        .watched_within = WATCH_DOZE,
        .asked_within = WATCH_DOZE,
    };
    sigaction(SIGNAL_INTERRUPT, &(struct sigaction){.sa_handler = do_nothing}, NULL);
    loop->wakeup = (struct wakeup)WAKEUP_INITIALIZER;
    loop->watch = (struct worker){.wakeup = &loop->wakeup};
    pthread_mutex_lock(&loop->lock);
    int error = worker_start(&loop->watch, "clrgc-watch", watch_round, loop);
    if (!error)
        error = add_server(loop, NULL);
    pthread_mutex_unlock(&loop->lock);
    if (error)
        loop_finish(loop);
    else
        *started = loop;
    return error;
}

/* With the lock. Returns whether any thread is still worth waiting for. */
static bool hurry_servers(struct loop *loop)
{
    bool any = false;
    for (struct server *server = loop->servers; server; server = server->next) {
        if (server->activity == PARKED)
            unpark(server);
        else if (server->activity == RECEIVING)
            pthread_kill(server->thread, SIGNAL_INTERRUPT);
        any |= !(server->activity == VISITING && server->relieved);
    }
    return any;
}

int loop_finish(struct loop *loop)
{
    pthread_mutex_lock(&loop->lock);
    loop->closing = true;
    while (count_servers(loop, 0).notifying > 0)
        clock_wait(&loop->server_left, &loop->lock, clock_now() + 10 * MILLISECOND);
    loop->ending = true;
    /* A thread misses the signal if it is only about to wait. */
    while (hurry_servers(loop))
        clock_wait(&loop->server_left, &loop->lock, clock_now() + 10 * MILLISECOND);
    loop->finished = true;
    int error = loop->error;
    bool in_use = loop->servers;
    pthread_mutex_unlock(&loop->lock);
    worker_stop(&loop->watch);
    if (!in_use)
        free(loop);
    return error;
}

void *loop_buffer(fuse_req_t request, size_t size)
{
    if (size > FRONT_REQUEST_MAX) {
        fuse_reply_err(request, ENOMEM);
        return NULL;
    }
    return self->reply;
}

const struct fuse_buf *loop_request(void)
{
    return &self->request;
}

void loop_answer_inline(const struct loop_read *read)
{
    self->read = *read;
    read->answer(read, &self->guard);
}

bool loop_relieved(void)
{
    return self->relieved;
}

bool loop_enter_kernel(void)
{
    struct loop *loop = self->loop;
    pthread_mutex_lock(&loop->lock);
    bool allowed =
        !loop->closing && !loop->ending && count_servers(loop, 0).notifying < MAX_NOTIFYING;
    if (allowed) {
        self->activity = NOTIFYING;
        /* Few of them do wait, and beside a lone caller the watch is looking anyway. */
        if (!solo_holds(&loop->solo))
            keep_one_receiving(loop, clock_now());
    }
    pthread_mutex_unlock(&loop->lock);
    return allowed;
}

void loop_leave_kernel(void)
{
    pthread_mutex_lock(&self->loop->lock);
    self->activity = ANSWERING;
    pthread_mutex_unlock(&self->loop->lock);
}
