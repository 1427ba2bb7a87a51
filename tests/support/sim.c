/* The controls of the simulation. Its calls are in sim_calls.c. */
#include "tests/support/sim_private.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/seed.h"

#define PATIENCE_SECONDS 10

pthread_mutex_t sim_mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t sim_changed = PTHREAD_COND_INITIALIZER;

const char *const *sim_paths(void)
{
    static const char *const paths[SIM_MAX_DISKS] = {
        "/sim/0", "/sim/1", "/sim/2",  "/sim/3",  "/sim/4",  "/sim/5",  "/sim/6",  "/sim/7",
        "/sim/8", "/sim/9", "/sim/10", "/sim/11", "/sim/12", "/sim/13", "/sim/14", "/sim/15",
    };
    return paths;
}

void sim_note(struct sim *sim, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    size_t size = strlen(text) + 1;
    struct sim_trace *trace = must_allocate(sizeof *trace + size);
    trace->holders = 1;
    trace->earlier = sim->trace;
    memcpy(trace->text, text, size);
    sim->trace = trace;
}

static void trace_release(struct sim_trace *trace)
{
    while (trace && --trace->holders == 0) {
        struct sim_trace *earlier = trace->earlier;
        free(trace);
        trace = earlier;
    }
}

static void print_trace(struct sim *sim, FILE *out)
{
    const char *lines[SIM_TRACE_LENGTH];
    size_t count = 0;
    pthread_mutex_lock(&sim_mutex);
    for (struct sim_trace *at = sim->trace; at && count < SIM_TRACE_LENGTH; at = at->earlier)
        lines[count++] = at->text;
    while (count)
        fprintf(out, "%s\n", lines[--count]);
    pthread_mutex_unlock(&sim_mutex);
}

struct sim *sim_new(unsigned disks, uint64_t capacity)
{
    struct sim *sim = must_allocate(sizeof *sim);
    sim->io = sim_calls;
    sim->disk_count = disks;
    sim->fault.disk = -1;
    for (unsigned i = 0; i < disks; i++)
        sim->disks[i] = (struct sim_disk){.root = node_new(true),
                                          .under = node_new(true),
                                          .inode = 100,
                                          .capacity = capacity,
                                          .path = sim_paths()[i],
                                          .file_limit = UINT64_MAX};
    return sim;
}

static size_t open_handles(const struct sim *sim)
{
    size_t count = 0;
    for (size_t i = 0; i < SIM_MAX_HANDLES; i++)
        count += sim->handles[i] != NULL;
    return count;
}

size_t sim_free(struct sim *sim)
{
    struct timespec limit = {.tv_sec = time(NULL) + PATIENCE_SECONDS};
    pthread_mutex_lock(&sim_mutex);
    /* A thread that the volume left in a hung call closes its handles once the call returns. */
    while (sim->calls_running || open_handles(sim))
        if (pthread_cond_timedwait(&sim_changed, &sim_mutex, &limit) == ETIMEDOUT)
            break;
    size_t left = open_handles(sim) + sim->calls_running;
    for (size_t i = 0; i < SIM_MAX_HANDLES; i++)
        if (sim->handles[i])
            fprintf(stderr, "left open on disk %u: \"%s\"\n", sim->handles[i]->disk,
                    sim->handles[i]->name);
    if (!left) {
        for (unsigned i = 0; i < sim->disk_count; i++) {
            node_release(sim->disks[i].root);
            node_release(sim->disks[i].under);
        }
        trace_release(sim->trace);
        free(sim);
    }
    pthread_mutex_unlock(&sim_mutex);
    return left;
}

struct io *sim_io(struct sim *sim)
{
    return &sim->io;
}

void sim_set_state(struct sim *sim, unsigned disk, enum sim_state state)
{
    static const char *const words[] = {"present", "absent", "unmounted", "read-only", "hung"};
    pthread_mutex_lock(&sim_mutex);
    if (sim->disks[disk].state != state)
        sim_note(sim, "%u is %s", disk, words[state]);
    sim->disks[disk].state = state;
    pthread_cond_broadcast(&sim_changed);
    pthread_mutex_unlock(&sim_mutex);
}

void sim_set_capacity(struct sim *sim, unsigned disk, uint64_t capacity)
{
    pthread_mutex_lock(&sim_mutex);
    sim->disks[disk].capacity = capacity;
    pthread_mutex_unlock(&sim_mutex);
}

static void empty(struct sim *sim, unsigned disk)
{
    pthread_mutex_lock(&sim_mutex);
    sim_note(sim, "%u is swapped", disk);
    node_release(sim->disks[disk].root);
    sim->disks[disk].root = node_new(true);
    sim->disks[disk].inode++;
    pthread_mutex_unlock(&sim_mutex);
}

void sim_swap(struct sim *sim, unsigned disk)
{
    empty(sim, disk);
    sim_set_state(sim, disk, SIM_PRESENT);
}

void sim_wipe(struct sim *sim, unsigned disk)
{
    sim_set_state(sim, disk, SIM_ABSENT);
    empty(sim, disk);
}

void sim_exchange(struct sim *sim, unsigned disk, unsigned other)
{
    pthread_mutex_lock(&sim_mutex);
    const char *path = sim->disks[disk].path;
    sim_note(sim, "%u and %u exchange their paths", disk, other);
    sim->disks[disk].path = sim->disks[other].path;
    sim->disks[other].path = path;
    pthread_mutex_unlock(&sim_mutex);
}

const char *sim_path_of(struct sim *sim, unsigned disk)
{
    pthread_mutex_lock(&sim_mutex);
    const char *path = sim->disks[disk].path;
    pthread_mutex_unlock(&sim_mutex);
    return path;
}

static struct node *find(struct node *node, const char *path)
{
    while (node && *path) {
        char name[NODE_NAME_MAX];
        size_t length = strcspn(path, "/");
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        node = node_find(node, name);
        path += length + (path[length] == '/');
    }
    return node;
}

bool sim_rot(struct sim *sim, unsigned disk, const char *name, uint64_t at, uint64_t *rotten)
{
    pthread_mutex_lock(&sim_mutex);
    struct node *file = find(sim->disks[disk].root, name);
    bool found = file && node_read(file, (uint8_t *)rotten, sizeof *rotten, at) == sizeof *rotten;
    if (found) {
        *rotten ^= SIM_ROT_MASK;
        node_rot(file, (const uint8_t *)rotten, sizeof *rotten, at);
        sim_note(sim, "%u ROT in \"%s\" at %" PRIu64, disk, name, at);
    }
    pthread_mutex_unlock(&sim_mutex);
    return found;
}

uint64_t sim_usage(struct sim *sim, unsigned disk)
{
    pthread_mutex_lock(&sim_mutex);
    uint64_t usage = node_usage(sim->disks[disk].root);
    pthread_mutex_unlock(&sim_mutex);
    return usage;
}

uint64_t sim_changes(struct sim *sim, unsigned disk)
{
    pthread_mutex_lock(&sim_mutex);
    uint64_t changes = sim->disks[disk].changes;
    pthread_mutex_unlock(&sim_mutex);
    return changes;
}

void sim_arm(struct sim *sim, enum sim_fault fault, uint64_t nth)
{
    pthread_mutex_lock(&sim_mutex);
    sim->fault.kind = fault;
    sim->fault.nth = nth;
    sim->fault.calls = 0;
    sim->fault.disk = -1;
    pthread_mutex_unlock(&sim_mutex);
}

int sim_disarm(struct sim *sim, uint64_t *calls)
{
    pthread_mutex_lock(&sim_mutex);
    sim->fault.nth = 0;
    *calls = sim->fault.calls;
    int disk = sim->fault.disk;
    pthread_mutex_unlock(&sim_mutex);
    return disk;
}

void sim_ignore_sync(struct sim *sim, enum sim_sync kind)
{
    pthread_mutex_lock(&sim_mutex);
    sim->ignored_syncs |= 1U << kind;
    pthread_mutex_unlock(&sim_mutex);
}

uint64_t sim_syncs(struct sim *sim, enum sim_sync kind)
{
    pthread_mutex_lock(&sim_mutex);
    uint64_t count = sim->syncs[kind];
    pthread_mutex_unlock(&sim_mutex);
    return count;
}

void sim_watch(struct sim *sim, sim_watch_fn *watch, void *context)
{
    pthread_mutex_lock(&sim_mutex);
    while (sim->calls_running)
        pthread_cond_wait(&sim_changed, &sim_mutex);
    sim->watch = watch;
    sim->watch_context = context;
    pthread_mutex_unlock(&sim_mutex);
}

void sim_tap(struct sim *sim, sim_tap_fn *tap, void *context)
{
    pthread_mutex_lock(&sim_mutex);
    sim->tap = tap;
    sim->tap_context = context;
    pthread_mutex_unlock(&sim_mutex);
}

/* Disks often share one fate, because that is what brings out a missing sync. */
static enum fate fate_of_disk(uint64_t mood, uint64_t *seed)
{
    return (enum fate)(mood < FATE_PENDING ? mood : seed_below(seed, FATE_PENDING));
}

static struct sim *copy(struct sim *sim, bool cut, uint64_t mood, uint64_t seed)
{
    static const char *const words[] = {"dropped", "kept", "mixed", "still pending"};
    struct sim *twin = sim_new(sim->disk_count, 0);
    pthread_mutex_lock(&sim_mutex);
    twin->ignored_syncs = sim->ignored_syncs;
    twin->tap = sim->tap;
    twin->tap_context = sim->tap_context;
    if ((twin->trace = sim->trace))
        twin->trace->holders++;
    for (unsigned i = 0; i < sim->disk_count; i++) {
        struct sim_disk *disk = &twin->disks[i];
        enum fate fate = cut ? fate_of_disk(mood, &seed) : FATE_PENDING;
        node_release(disk->root);
        disk->root = node_copy_tree(sim->disks[i].root, fate, &seed);
        disk->state = sim->disks[i].state == SIM_HUNG ? SIM_PRESENT : sim->disks[i].state;
        disk->inode = sim->disks[i].inode;
        disk->capacity = sim->disks[i].capacity;
        disk->path = sim->disks[i].path;
        disk->taken = sim->disks[i].taken;
        disk->file_limit = sim->disks[i].file_limit;
        sim_note(twin, "%u CRASH: unsynced changes are %s", i, words[fate]);
    }
    pthread_mutex_unlock(&sim_mutex);
    return twin;
}

struct sim *sim_cut_power(struct sim *sim, uint64_t seed)
{
    uint64_t mood = seed_below(&seed, 2 * FATE_PENDING);
    return copy(sim, true, mood, seed);
}

struct sim *sim_kill(struct sim *sim)
{
    return copy(sim, false, 0, 0);
}

struct sim *sim_keep_synced(struct sim *sim)
{
    return copy(sim, true, FATE_DROP, 0);
}

static int export_file(const struct node *file, int folder, const char *name)
{
    int fd = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL, 0600);
    if (fd < 0)
        return -errno;
    uint8_t *bytes = must_allocate(node_size(file) + 1);
    size_t length = node_read(file, bytes, node_size(file), 0);
    int error = write(fd, bytes, length) == (ssize_t)length ? 0 : -EIO;
    free(bytes);
    close(fd);
    return error;
}

static int export_node(const struct node *node, int folder, const char *name)
{
    if (!node_is_folder(node))
        return export_file(node, folder, name);
    int fd = mkdirat(folder, name, 0700) ? -1 : openat(folder, name, O_RDONLY | O_DIRECTORY);
    if (fd < 0)
        return -errno;
    int error = 0;
    for (size_t i = 0; !error && (name = node_name_at(node, i)); i++)
        error = export_node(node_find(node, name), fd, name);
    close(fd);
    return error;
}

static int export_disks(struct sim *sim, const char *folder)
{
    int error = 0;
    pthread_mutex_lock(&sim_mutex);
    for (unsigned i = 0; !error && i < sim->disk_count; i++) {
        char path[2 * IO_PATH_MAX];
        snprintf(path, sizeof path, "%s/%u", folder, i);
        error = export_node(sim->disks[i].root, AT_FDCWD, path);
    }
    pthread_mutex_unlock(&sim_mutex);
    return error;
}

void sim_keep_failure(struct sim *sim, struct sim *disks, const char *folder)
{
    char kept[IO_PATH_MAX], path[IO_PATH_MAX + sizeof "/calls"];
    snprintf(kept, sizeof kept, "%s/failure.XXXXXX", folder);
    snprintf(path, sizeof path, "%s/calls", mkdtemp(kept) ? kept : "/nonexistent");
    FILE *calls = fopen(path, "w");
    if (!calls) {
        perror(folder);
        return;
    }
    print_trace(sim, calls);
    if (fclose(calls) == 0 && export_disks(disks, kept) == 0)
        fprintf(stderr, "The disks and the calls are in %s\n", kept);
}
