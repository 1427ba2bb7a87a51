/* The calls of the simulated `struct io`. */
#include "tests/support/sim_private.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>

#include "tests/support/seed.h"

enum nature {
    READS = 1,
    WRITES = 2,
    CHANGES = 4,
    GROWS = 8 | CHANGES,
    SYNCS = 16,
    OPENS = 32, /* it needs a descriptor */
};

/* One call, from begin() to end(), which hold the lock in between. */
struct call {
    struct sim *sim;
    struct sim_handle *handle;
    struct sim_disk *disk;
    unsigned nature;
    bool faulty; /* the armed fault hits it */
    const char *verb, *name;
    uint64_t at;
};

static void require(bool kept, const char *contract)
{
    if (kept)
        return;
    fprintf(stderr, "the I/O layer's contract is broken: %s\n", contract);
    abort();
}

static struct sim_handle *handle_at(struct sim *sim, int number)
{
    require(number >= 0 && number < SIM_MAX_HANDLES && sim->handles[number], "a handle is open");
    return sim->handles[number];
}

static bool fault_applies(enum sim_fault fault, unsigned nature)
{
    switch (fault) {
    case SIM_FAULT_ENOSPC:
        return (nature & GROWS) == GROWS;
    case SIM_FAULT_SHORT:
        return nature & (READS | WRITES);
    case SIM_FAULT_SYNC:
        return nature & SYNCS;
    case SIM_FAULT_FLIP:
        return nature & READS;
    default:
        return true;
    }
}

static bool hit_by(const struct call *call, enum sim_fault fault)
{
    return call->faulty && call->sim->fault.kind == fault;
}

/* A sync that fails for want of memory would be a failed sync, which is another fault. */
static bool starved(const struct call *call)
{
    bool needs = call->sim->shortage.error == -EMFILE
                     ? call->nature & OPENS
                     : (call->nature & (OPENS | READS)) && !(call->nature & SYNCS);
    return needs && sim_starves(call->sim);
}

/* Counts the call, lets the armed fault strike, and waits while the disk is hung. */
static int reach_disk(struct call *call, unsigned disk)
{
    struct sim *sim = call->sim;
    call->disk = &sim->disks[disk];
    sim->calls_running++;
    call->faulty = sim->fault.nth && fault_applies(sim->fault.kind, call->nature) &&
                   ++sim->fault.calls == sim->fault.nth;
    if (call->faulty) {
        sim->fault.disk = (int)disk;
        sim_note(sim, "%u FAULT in %s \"%s\"", disk, call->verb, call->name);
    }
    if (hit_by(call, SIM_FAULT_DEATH))
        call->disk->state = SIM_ABSENT;
    if (hit_by(call, SIM_FAULT_HANG))
        call->disk->state = SIM_HUNG;
    while (call->disk->state == SIM_HUNG)
        pthread_cond_wait(&sim_changed, &sim_mutex);
    if (hit_by(call, SIM_FAULT_ENOSPC) && !(call->nature & WRITES))
        return -ENOSPC;
    if (starved(call))
        return sim->shortage.error;
    return hit_by(call, SIM_FAULT_EIO) ? -EIO : 0;
}

static int begin(struct call *call, struct io *io, int handle, unsigned nature, const char *verb,
                 const char *name)
{
    pthread_mutex_lock(&sim_mutex);
    *call = (struct call){.sim = (struct sim *)io, .nature = nature, .verb = verb};
    call->handle = handle_at(call->sim, handle);
    call->name = name ? name : call->handle->name;
    int error = reach_disk(call, call->handle->disk);
    require(handle_at(call->sim, handle) == call->handle, "a handle stays open during a call");
    enum sim_state state = call->disk->state;
    if (error || call->handle->root == call->disk->under)
        return error;
    if (state == SIM_ABSENT || state == SIM_UNMOUNTED || call->handle->root != call->disk->root)
        return -EIO;
    return state == SIM_READ_ONLY && (nature & CHANGES) ? -EROFS : 0;
}

static int64_t end(struct call *call, int64_t result)
{
    struct sim *sim = call->sim;
    bool matters = call->nature & (CHANGES | SYNCS);
    if (matters)
        sim_note(sim, "%td %s \"%s\" at %" PRIu64 " = %" PRId64, call->disk - sim->disks,
                 call->verb, call->name, call->at, result);
    if ((call->nature & CHANGES) && result >= 0)
        call->disk->changes++;
    if (matters && sim->watch) {
        sim_watch_fn *watch = sim->watch;
        void *context = sim->watch_context;
        pthread_mutex_unlock(&sim_mutex);
        watch(context);
        pthread_mutex_lock(&sim_mutex);
    }
    if (--sim->calls_running == 0)
        pthread_cond_broadcast(&sim_changed);
    pthread_mutex_unlock(&sim_mutex);
    return result;
}

static int new_handle(struct call *call, struct node *root, struct node *node, enum io_flags flags)
{
    for (int i = 0; i < SIM_MAX_HANDLES; i++) {
        if (call->sim->handles[i])
            continue;
        struct sim_handle *handle = call->sim->handles[i] = must_allocate(sizeof *handle);
        *handle = (struct sim_handle){.node = node_hold(node),
                                      .root = node_hold(root),
                                      .disk = (unsigned)(call->disk - call->sim->disks),
                                      .flags = flags};
        snprintf(handle->name, sizeof handle->name, "%s", call->name);
        return i;
    }
    return -EMFILE;
}

/* Where a path leads: `node` is NULL if only its last part is missing. */
struct spot {
    struct node *folder, *node;
    char name[NODE_NAME_MAX];
};

static int walk(const struct call *call, const char *path, struct spot *spot)
{
    *spot = (struct spot){.node = call->handle->node};
    while (*path && strcmp(path, ".") != 0) {
        size_t length = strcspn(path, "/");
        if (!spot->node)
            return -ENOENT;
        if (!node_is_folder(spot->node))
            return -ENOTDIR;
        if (length >= NODE_NAME_MAX)
            return -ENAMETOOLONG;
        snprintf(spot->name, sizeof spot->name, "%.*s", (int)length, path);
        spot->folder = spot->node;
        spot->node = node_find(spot->folder, spot->name);
        path += length + (path[length] == '/');
    }
    return 0;
}

static int walk_to(const struct call *call, const char *path, bool folder, struct spot *spot)
{
    int error = walk(call, path, spot);
    if (error || !spot->node)
        return error ? error : -ENOENT;
    if (node_is_folder(spot->node) != folder)
        return folder ? -ENOTDIR : -EISDIR;
    return 0;
}

static int create(const struct call *call, struct spot *spot, bool folder)
{
    if (!sim_free_files(call->disk))
        return -ENOSPC;
    spot->node = node_new(folder);
    node_rename(spot->folder, NULL, spot->name, spot->node);
    node_release(spot->node);
    return 0;
}

static int sim_attach(struct io *io, const char *path, struct io_place *place)
{
    struct call call = {.sim = (struct sim *)io, .nature = OPENS, .verb = "attach", .name = ""};
    unsigned disk = 0;
    pthread_mutex_lock(&sim_mutex);
    while (disk < call.sim->disk_count && strcmp(path, call.sim->disks[disk].path) != 0)
        disk++;
    if (disk == call.sim->disk_count) {
        pthread_mutex_unlock(&sim_mutex);
        return -ENOENT;
    }
    int error = reach_disk(&call, disk);
    if (error || call.disk->state == SIM_ABSENT)
        return (int)end(&call, error ? error : -ENOENT);
    bool mounted = call.disk->state != SIM_UNMOUNTED;
    struct node *root = mounted ? call.disk->root : call.disk->under;
    *place = (struct io_place){.beneath = 1, .system = !mounted, .depth = mounted ? 0 : 2};
    place->filesystem = place->device = mounted ? disk + 2 : 1;
    place->inode = mounted ? call.disk->inode : disk + 2;
    snprintf(place->path, sizeof place->path, "%s", path);
    snprintf(place->mount, sizeof place->mount, "%s", mounted ? path : "/");
    return (int)end(&call, new_handle(&call, root, root, IO_READ));
}

static int sim_open(struct io *io, int root, const char *name, enum io_flags flags)
{
    struct call call;
    struct spot spot;
    bool creates = (flags & IO_CREATE) == IO_CREATE;
    int error = begin(&call, io, root, creates ? OPENS | GROWS : OPENS, "open", name);
    if (!error && (flags & IO_WRITE) && call.disk->state == SIM_READ_ONLY)
        error = -EROFS;
    if (!error && creates && walk(&call, name, &spot) == 0 && !spot.node)
        error = create(&call, &spot, false);
    if (!error)
        error = walk_to(&call, name, false, &spot);
    return (int)end(&call, error ? error : new_handle(&call, call.handle->root, spot.node, flags));
}

static void sim_close(struct io *io, int number)
{
    struct sim *sim = (struct sim *)io;
    pthread_mutex_lock(&sim_mutex);
    struct sim_handle *handle = handle_at(sim, number);
    node_release(handle->node);
    node_release(handle->root);
    free(handle);
    sim->handles[number] = NULL;
    pthread_cond_broadcast(&sim_changed);
    pthread_mutex_unlock(&sim_mutex);
}

/* The bytes that a read or a write will move, which a fault may halve. */
static size_t transfer_length(const struct call *call, const struct iovec *parts, int count)
{
    size_t unit = call->handle->flags & IO_UNCACHED ? IO_ALIGN : 1, length = 0;
    require(count <= IOV_MAX, "a call has at most IOV_MAX parts");
    for (int i = 0; i < count; i++) {
        require((call->at | parts[i].iov_len | (uintptr_t)parts[i].iov_base) % unit == 0,
                "uncached transfers are aligned");
        length += parts[i].iov_len;
    }
    bool halved = hit_by(call, SIM_FAULT_SHORT) || hit_by(call, SIM_FAULT_ENOSPC);
    return halved && length >= 2 * unit ? length / 2 / unit * unit : length;
}

static ssize_t sim_read(struct io *io, int handle, const struct iovec *parts, int count,
                        uint64_t at)
{
    struct call call;
    int error = begin(&call, io, handle, READS, "read", NULL);
    /* As on Linux, the end of the file comes before the rule on alignment. */
    if (error || at >= node_size(call.handle->node))
        return end(&call, error);
    call.at = at;
    size_t length = transfer_length(&call, parts, count), done = 0;
    for (int i = 0; i < count && done < length; i++) {
        size_t step = parts[i].iov_len < length - done ? parts[i].iov_len : length - done;
        step = node_read(call.handle->node, parts[i].iov_base, step, at + done);
        if (hit_by(&call, SIM_FAULT_FLIP) && step)
            ((uint8_t *)parts[i].iov_base)[call.sim->fault.nth * 37 % step] ^= 4;
        done += step;
    }
    return end(&call, (int64_t)done);
}

static bool fits(const struct call *call, uint64_t size)
{
    uint64_t held = (node_size(call->handle->node) + NODE_BLOCK - 1) / NODE_BLOCK * NODE_BLOCK;
    return size <= held || size - held <= sim_free_bytes(call->disk);
}

static ssize_t sim_write(struct io *io, int handle, const struct iovec *parts, int count,
                         uint64_t at)
{
    struct call call;
    int error = begin(&call, io, handle, WRITES | GROWS, "write", NULL);
    require(call.handle->flags & IO_WRITE, "a file that is written was opened for it");
    call.at = at;
    size_t length = transfer_length(&call, parts, count), done = 0;
    if (!error && !fits(&call, at + length))
        error = -ENOSPC;
    if (error || !length)
        return end(&call, error);
    uint8_t *bytes = must_reserve(length);
    for (size_t i = 0, step; done < length; i++, done += step) {
        step = parts[i].iov_len < length - done ? parts[i].iov_len : length - done;
        memcpy(bytes + done, parts[i].iov_base, step);
    }
    node_write(call.handle->node, bytes, length, at);
    if (call.sim->tap)
        call.sim->tap(call.sim->tap_context, call.name, bytes, length);
    free(bytes);
    return end(&call, hit_by(&call, SIM_FAULT_ENOSPC) ? -ENOSPC : (int64_t)length);
}

static enum sim_sync kind_of_sync(const char *name, bool folder)
{
    if (strncmp(name, "shards-", strlen("shards-")) == 0) {
        if (!folder)
            return SIM_SYNC_SHARD;
        return strchr(name, '/') ? SIM_SYNC_SHARD_FOLDER : SIM_SYNC_SHARD_ROOT;
    }
    if (folder)
        return SIM_SYNC_MEMBER_ROOT;
    if (strncmp(name, "label", strlen("label")) == 0)
        return SIM_SYNC_LABEL;
    require(strncmp(name, "meta.", strlen("meta.")) == 0, "every kind of sync is known");
    return strstr(name, ".log") ? SIM_SYNC_LOG : SIM_SYNC_DATABASE;
}

static int sync_node(struct call *call, struct node *node)
{
    if (hit_by(call, SIM_FAULT_SYNC)) {
        /* A folder's changes are in the journal, which fails as a whole or not at all. */
        if (!node_is_folder(node))
            node_forget_changes(node);
        return -EIO;
    }
    enum sim_sync kind = kind_of_sync(call->name, node_is_folder(node));
    call->sim->syncs[kind]++;
    if (!(call->sim->ignored_syncs >> kind & 1))
        node_sync(node);
    return 0;
}

static int sim_sync(struct io *io, int handle)
{
    struct call call;
    int error = begin(&call, io, handle, SYNCS, "sync", NULL);
    return (int)end(&call, error ? error : sync_node(&call, call.handle->node));
}

static int sim_sync_folder(struct io *io, int root, const char *name)
{
    struct call call;
    struct spot spot;
    int error = begin(&call, io, root, OPENS | SYNCS, "sync_folder", name);
    if (!error)
        error = walk_to(&call, name, true, &spot);
    return (int)end(&call, error ? error : sync_node(&call, spot.node));
}

static int64_t sim_size(struct io *io, int handle)
{
    struct call call;
    int error = begin(&call, io, handle, 0, "size", NULL);
    return end(&call, error ? error : (int64_t)node_size(call.handle->node));
}

static int sim_truncate(struct io *io, int handle, uint64_t size)
{
    struct call call;
    int error = begin(&call, io, handle, CHANGES, "truncate", NULL);
    require(call.handle->flags & IO_WRITE, "a file that is truncated was opened for writing");
    call.at = size;
    if (!error)
        node_truncate(call.handle->node, size);
    return (int)end(&call, error);
}

static int sim_make_folder(struct io *io, int root, const char *name)
{
    struct call call;
    struct spot spot;
    int error = begin(&call, io, root, GROWS, "make_folder", name);
    if (!error)
        error = walk(&call, name, &spot);
    if (!error && spot.node)
        error = -EEXIST;
    if (!error)
        error = create(&call, &spot, true);
    return (int)end(&call, error);
}

static int sim_remove(struct io *io, int root, const char *name, bool folder)
{
    struct call call;
    struct spot spot;
    int error = begin(&call, io, root, CHANGES, "remove", name);
    if (!error)
        error = walk_to(&call, name, folder, &spot);
    if (!error && node_name_at(spot.node, 0))
        error = -ENOTEMPTY;
    if (!error)
        node_rename(spot.folder, spot.name, NULL, NULL);
    return (int)end(&call, error);
}

static int sim_rename(struct io *io, int root, const char *from, const char *to)
{
    struct call call;
    struct spot source, target;
    int error = begin(&call, io, root, GROWS, "rename", from);
    if (!error)
        error = walk(&call, from, &source);
    if (!error)
        error = source.node ? walk(&call, to, &target) : -ENOENT;
    if (!error && target.node && node_name_at(target.node, 0))
        error = -ENOTEMPTY;
    if (error)
        return (int)end(&call, error);
    require(source.folder == target.folder, "a rename stays in its folder");
    node_rename(source.folder, source.name, target.name, source.node);
    return (int)end(&call, 0);
}

static int sim_list(struct io *io, int root, const char *name, io_list_fn *visit, void *context)
{
    struct call call;
    struct spot spot;
    size_t count = 0;
    int result = begin(&call, io, root, OPENS, "list", name);
    if (!result)
        result = walk_to(&call, name, true, &spot);
    while (!result && node_name_at(spot.node, count))
        count++;
    /* The visitor makes calls of its own, so it gets copies, with the lock released. */
    char(*names)[NODE_NAME_MAX] = must_allocate(count * NODE_NAME_MAX);
    for (size_t i = 0; i < count; i++)
        memcpy(names[i], node_name_at(spot.node, i), NODE_NAME_MAX);
    end(&call, result);
    for (size_t i = 0; i < count && !result; i++)
        result = visit(context, names[i]);
    free(names);
    return result;
}

static int64_t sim_when_changed(struct io *io, int root, const char *name)
{
    struct call call;
    struct spot spot;
    int error = begin(&call, io, root, 0, "changed", name);
    if (!error)
        error = walk(&call, name, &spot);
    return end(&call, error ? error : spot.node ? node_changed(spot.node) : -ENOENT);
}

static int sim_space(struct io *io, int root, struct io_space *space)
{
    struct call call;
    int error = begin(&call, io, root, 0, "space", NULL);
    if (!error)
        *space = (struct io_space){.total = call.disk->capacity,
                                   .free = sim_free_bytes(call.disk),
                                   .free_files = sim_free_files(call.disk)};
    return (int)end(&call, error);
}

static int sim_lock(struct io *io, int handle, bool exclusive)
{
    struct call call;
    int error = begin(&call, io, handle, 0, "lock", NULL);
    for (int i = 0; !error && i < SIM_MAX_HANDLES; i++) {
        const struct sim_handle *other = call.sim->handles[i];
        if (other && i != handle && other->node == call.handle->node &&
            (other->lock == SIM_EXCLUSIVE || (other->lock == SIM_SHARED && exclusive)))
            error = -EWOULDBLOCK;
    }
    if (!error)
        call.handle->lock = exclusive ? SIM_EXCLUSIVE : SIM_SHARED;
    return (int)end(&call, error);
}

static int sim_protect(struct io *io, int root)
{
    struct call call;
    int error = begin(&call, io, root, CHANGES, "protect", NULL);
    return (int)end(&call, error);
}

static int sim_owner(struct io *io, int root, const char *name, struct io_owner *owner)
{
    (void)io, (void)root, (void)name, (void)owner;
    return 0;
}

const struct io sim_calls = {
    .attach = sim_attach,
    .open = sim_open,
    .close = sim_close,
    .read = sim_read,
    .write = sim_write,
    .sync = sim_sync,
    .sync_folder = sim_sync_folder,
    .size = sim_size,
    .truncate = sim_truncate,
    .make_folder = sim_make_folder,
    .remove = sim_remove,
    .rename = sim_rename,
    .list = sim_list,
    .changed = sim_when_changed,
    .space = sim_space,
    .lock = sim_lock,
    .protect = sim_protect,
    .owner = sim_owner,
};
