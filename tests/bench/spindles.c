/*
 * spindles MOUNTPOINT COUNT LINK_MIB WARM_MIB: files 0 to COUNT-1, in memory, that answer as slowly
 * as spinning disks. docs/performance.md has the model. The file "stats" has a line for each:
 * seeks, flushes, bytes read, bytes written and busy seconds.
 */
#define FUSE_USE_VERSION 34
#include <errno.h>
#include <fuse_lowlevel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"

#define BYTES_A_SECOND (120 * MIB)
#define SEEK (8 * MILLISECOND)
#define DISK_BYTES (16384 * MIB)
#define PIECE (256 * KIB) /* memory is given out in these */
#define MAX_PARTS 64
#define MAX_DISKS 64
#define STATS_INODE 2
#define FIRST_INODE 3
#define FOR_EVER 1e6

enum action {
    READ,
    WRITE,
    FLUSH
};

struct request {
    fuse_req_t fuse;
    enum action action;
    uint64_t at, size, came;
    struct request *next;
};

struct spindle {
    pthread_mutex_t lock;
    pthread_cond_t work;
    struct request *queue;
    char *pieces[DISK_BYTES / PIECE];
    uint64_t head;
    bool dirty;
    uint64_t seeks, flushes, bytes[FLUSH];
    double busy, free_at; /* microseconds */
};

static struct spindle *spindles;
static unsigned count;
static char *unused, zeros[PIECE];

/* All disks share it, as in a USB enclosure or behind a network. */
static struct {
    pthread_mutex_t lock;
    double rate, free_at;
} shared_link = {.lock = PTHREAD_MUTEX_INITIALIZER};

static double later(double a, double b)
{
    return a > b ? a : b;
}

static double time_for(uint64_t bytes)
{
    return (double)bytes * SECOND / BYTES_A_SECOND;
}

/* What lies behind the head is, by wrapping round, very far ahead. */
static uint64_t distance(const struct spindle *spindle, const struct request *request)
{
    return request->action == FLUSH ? 0 : request->at - spindle->head;
}

static double charge(struct spindle *spindle, const struct request *request)
{
    if (request->action == FLUSH) {
        bool dirty = spindle->dirty;
        spindle->flushes += dirty;
        spindle->dirty = false;
        return dirty ? SEEK : 0;
    }
    double travel = time_for(distance(spindle, request));
    spindle->seeks += travel > SEEK;
    spindle->bytes[request->action] += request->size;
    spindle->dirty |= request->action == WRITE;
    spindle->head = request->at + request->size;
    return (travel > SEEK ? SEEK : travel) + time_for(request->size);
}

static double cross_link(double start, uint64_t size)
{
    if (shared_link.rate == 0)
        return start;
    pthread_mutex_lock(&shared_link.lock);
    double end = later(start, shared_link.free_at) + (double)size * SECOND / shared_link.rate;
    shared_link.free_at = end;
    pthread_mutex_unlock(&shared_link.lock);
    return end;
}

static void reply(const struct spindle *spindle, const struct request *request)
{
    struct iovec parts[MAX_PARTS];
    int used = 0;
    for (uint64_t at = request->at, end = at + request->size;
         request->action == READ && at < end;) {
        char *piece = spindle->pieces[at / PIECE];
        parts[used] = (struct iovec){(piece ? piece : zeros) + at % PIECE,
                                     least(end - at, PIECE - at % PIECE)};
        at += parts[used++].iov_len;
    }
    if (request->action == READ)
        fuse_reply_iov(request->fuse, parts, used);
    else if (request->action == WRITE)
        fuse_reply_write(request->fuse, request->size);
    else
        fuse_reply_err(request->fuse, 0);
}

/* The nearest ahead of the head, and of equals the oldest. */
static struct request *take_request(struct spindle *spindle)
{
    while (!spindle->queue)
        pthread_cond_wait(&spindle->work, &spindle->lock);
    struct request **best = &spindle->queue;
    for (struct request **other = best; *other; other = &(*other)->next)
        if (distance(spindle, *other) <= distance(spindle, *best))
            best = other;
    struct request *request = *best;
    *best = request->next;
    return request;
}

static void *spin(void *context)
{
    struct spindle *spindle = context;
    for (;;) {
        pthread_mutex_lock(&spindle->lock);
        struct request *request = take_request(spindle);
        double cost = charge(spindle, request);
        double start = later((double)request->came, spindle->free_at);
        spindle->busy += cost;
        spindle->free_at = later(start + cost, cross_link(start, request->size));
        struct timespec until = clock_span((uint64_t)spindle->free_at);
        pthread_mutex_unlock(&spindle->lock);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        reply(spindle, request);
        free(request);
    }
    return NULL;
}

static void enqueue(fuse_req_t fuse, fuse_ino_t inode, enum action action, off_t at, size_t size)
{
    struct spindle *spindle = &spindles[inode - FIRST_INODE];
    struct request *request = malloc(sizeof *request);
    if (!request)
        abort();
    pthread_mutex_lock(&spindle->lock);
    *request = (struct request){fuse, action, (uint64_t)at, size, clock_now(), spindle->queue};
    spindle->queue = request;
    pthread_mutex_unlock(&spindle->lock);
    pthread_cond_signal(&spindle->work);
}

static struct stat attributes(fuse_ino_t inode)
{
    return (struct stat){.st_ino = inode,
                         .st_nlink = 1,
                         .st_size = inode >= FIRST_INODE ? DISK_BYTES : 0,
                         .st_mode = inode == FUSE_ROOT_ID ? S_IFDIR | 0700 : S_IFREG | 0600};
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    (void)context;
    connection->max_background = connection->congestion_threshold = 4096;
}

static void on_lookup(fuse_req_t fuse, fuse_ino_t parent, const char *name)
{
    (void)parent;
    fuse_ino_t inode = strcmp(name, "stats") ? FIRST_INODE + strtoul(name, NULL, 10) : STATS_INODE;
    if (inode < STATS_INODE || inode >= FIRST_INODE + count)
        fuse_reply_err(fuse, ENOENT);
    else
        fuse_reply_entry(
            fuse, &(struct fuse_entry_param){inode, 0, attributes(inode), FOR_EVER, FOR_EVER});
}

static void on_getattr(fuse_req_t fuse, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)file;
    struct stat answer = attributes(inode);
    fuse_reply_attr(fuse, &answer, FOR_EVER);
}

static void on_open(fuse_req_t fuse, fuse_ino_t inode, struct fuse_file_info *file)
{
    file->direct_io = inode == STATS_INODE;
    fuse_reply_open(fuse, file);
}

static void on_read(fuse_req_t fuse, fuse_ino_t inode, size_t size, off_t at,
                    struct fuse_file_info *file)
{
    (void)file;
    if (inode != STATS_INODE) {
        enqueue(fuse, inode, READ, at, least(size, less(DISK_BYTES, (uint64_t)at)));
        return;
    }
    char text[MAX_DISKS * 100];
    size_t used = 0;
    for (const struct spindle *one = spindles; !at && one < spindles + count; one++)
        used +=
            (size_t)snprintf(text + used, sizeof text - used, "%lu %lu %lu %lu %.3f\n", one->seeks,
                             one->flushes, one->bytes[READ], one->bytes[WRITE], one->busy / SECOND);
    fuse_reply_buf(fuse, text, used);
}

static void on_write(fuse_req_t fuse, fuse_ino_t inode, const char *bytes, size_t size, off_t start,
                     struct fuse_file_info *file)
{
    (void)file;
    if (inode == STATS_INODE || (uint64_t)start + size > DISK_BYTES) {
        fuse_reply_err(fuse, EINVAL);
        return;
    }
    for (uint64_t at = (uint64_t)start, end = at + size, part; at < end;
         at += part, bytes += part) {
        char **piece = &spindles[inode - FIRST_INODE].pieces[at / PIECE];
        if (!*piece) {
            *piece = unused;
            unused += PIECE;
        }
        part = least(end - at, PIECE - at % PIECE);
        memcpy(*piece + at % PIECE, bytes, part);
    }
    enqueue(fuse, inode, WRITE, start, size);
}

static void on_fsync(fuse_req_t fuse, fuse_ino_t inode, int data_only, struct fuse_file_info *file)
{
    (void)data_only;
    (void)file;
    if (inode == STATS_INODE)
        fuse_reply_err(fuse, 0);
    else
        enqueue(fuse, inode, FLUSH, 0, 0);
}

/* A virtual machine hands out new memory more slowly than the disks would fill it. */
static bool start_spindles(uint64_t warm)
{
    unused = mmap(NULL, count * DISK_BYTES, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    spindles = calloc(count, sizeof *spindles);
    if (unused == MAP_FAILED || !spindles)
        return false;
    /* Making room for a huge page later could wait for a write to one of these very disks. */
    madvise(unused, count * DISK_BYTES, MADV_NOHUGEPAGE);
    madvise(unused, least(warm, count * DISK_BYTES), MADV_HUGEPAGE);
    memset(unused, 0, least(warm, count * DISK_BYTES));
    for (struct spindle *spindle = spindles; spindle < spindles + count; spindle++) {
        pthread_t thread;
        pthread_mutex_init(&spindle->lock, NULL);
        pthread_cond_init(&spindle->work, NULL);
        if (pthread_create(&thread, NULL, spin, spindle))
            return false;
    }
    return true;
}

int main(int argc, char **argv)
{
    static const struct fuse_lowlevel_ops operations = {
        .init = on_init,
        .lookup = on_lookup,
        .getattr = on_getattr,
        .open = on_open,
        .read = on_read,
        .write = on_write,
        .fsync = on_fsync,
    };
    count = argc == 5 ? (unsigned)strtoul(argv[2], NULL, 10) : 0;
    if (!count || count > MAX_DISKS) {
        fputs("Usage: spindles MOUNTPOINT COUNT LINK_MIB WARM_MIB\n", stderr);
        return 2;
    }
    shared_link.rate = strtod(argv[3], NULL) * MIB;
    struct fuse_args arguments = FUSE_ARGS_INIT(1, argv);
    struct fuse_session *session =
        fuse_session_new(&arguments, &operations, sizeof operations, NULL);
    if (!session || !start_spindles(strtoull(argv[4], NULL, 10) * MIB) ||
        fuse_session_mount(session, argv[1]))
        return 1;
    return fuse_session_loop(session) != 0;
}
