#include "tests/faults/history.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>

#include "fs/base/numbers.h"
#include "fs/files/files.h"
#include "tests/faults/observe.h"
#include "tests/faults/snapshot_steps.h"
#include "tests/support/seed.h"

#define LITTLE 6000
#define SCATTERED 24

/* One step under way. */
struct action {
    struct history *history;
    struct volume *volume;
    struct step next;
    size_t slot;
};

struct history *history_new(uint64_t seed, size_t file_bytes)
{
    struct history *history = must_have(calloc(1, sizeof *history));
    history->seed = seed;
    history->file_bytes = file_bytes;
    history->steps = must_have(malloc(sizeof *history->steps));
    history->steps[0] = (struct step){.divisible = NO_SLOT, .text = "mkfs"};
    return history;
}

struct history *history_branch(const struct history *parent, struct span span, uint64_t seed)
{
    struct history *history = history_new(seed, parent->file_bytes);
    history->steps[0] = parent->steps[span.first];
    history->by_file = parent->by_file;
    history->with_snapshots = parent->with_snapshots;
    for (size_t i = span.first + 1; i <= span.last; i++) {
        history_append(history, &parent->steps[i]);
        if (i > span.promised)
            history->steps[history->begun].synced = NULL;
    }
    return history;
}

void history_free(struct history *history)
{
    for (struct version *version; (version = history->versions); free(version))
        history->versions = version->older;
    free(history->steps);
    free(history);
}

static bool enter(struct inline_guard *guard)
{
    (void)guard;
    return true;
}

static void leave(struct inline_guard *guard)
{
    (void)guard;
}

void history_sync_by_file(struct history *history)
{
    history->by_file = true;
}

void history_use_snapshots(struct history *history)
{
    history->with_snapshots = true;
}

void history_read_inline(struct history *history)
{
    static struct inline_guard guard = {enter, leave};
    history->guard = &guard;
}

struct span history_span(const struct history *history)
{
    size_t first = history->acknowledged;
    size_t last = history->begun;
    return (struct span){first, last, last};
}

void history_acknowledge(struct history *history)
{
    history->acknowledged = history->begun;
}

static size_t pick(struct action *action, size_t limit)
{
    return seed_below(&action->history->seed, limit);
}

static const struct version *current(const struct action *action)
{
    return action->next.slots[action->slot];
}

/* Records the step before the volume hears of it. */
static void begin(struct action *action, const struct version *version, const char *verb,
                  size_t first, size_t second)
{
    action->next.slots[action->slot] = version;
    snprintf(action->next.text, sizeof action->next.text, "%s %s %zu %zu", verb,
             slot_names[action->slot], first, second);
    history_append(action->history, &action->next);
}

static int do_make(struct action *action, bool folder)
{
    struct version *version = version_new(action->history, 0, NULL);
    struct files_new new_file = {.mode = (folder ? S_IFDIR : S_IFREG) | 0700};
    struct stat status;
    version->folder = folder;
    begin(action, version, folder ? "mkdir" : "create", 0, 0);
    int error = files_make(volume_files(action->volume), FILES_ROOT, slot_names[action->slot],
                           &new_file, &status);
    if (!error)
        files_forget(volume_files(action->volume), status.st_ino, 1);
    return error;
}

static int do_remove(struct action *action)
{
    struct history *history = action->history;
    const char *name = slot_names[action->slot];
    bool folder = current(action)->folder;
    struct stat status;
    begin(action, NULL, "remove", 0, 0);
    if (folder)
        return files_rmdir(volume_files(action->volume), FILES_ROOT, name);
    if (history->held) {
        files_forget(volume_files(action->volume), history->held, 1);
        history->held = 0;
    } else if (files_lookup(volume_files(action->volume), FILES_ROOT, name, &status) == 0) {
        history->held = status.st_ino;
    }
    return files_unlink(volume_files(action->volume), FILES_ROOT, name);
}

static int do_rename(struct action *action)
{
    size_t target = (action->slot + 1 + pick(action, SLOTS - 1)) % SLOTS;
    const struct version *other = action->next.slots[target];
    bool exchange = other && (other->folder || current(action)->folder || pick(action, 2));
    action->next.slots[target] = current(action);
    begin(action, exchange ? other : NULL, "rename", target, exchange);
    return files_rename(volume_files(action->volume), FILES_ROOT, slot_names[action->slot],
                        FILES_ROOT, slot_names[target], exchange ? RENAME_EXCHANGE : 0);
}

static struct version *grown_to(struct action *action, size_t end)
{
    const struct version *old = current(action);
    return version_new(action->history, end > old->size ? end : old->size, old);
}

static int do_write(struct action *action, uint64_t inode, size_t length)
{
    size_t at = pick(action, action->history->file_bytes - length);
    struct version *version = grown_to(action, at + length);
    (action->history->with_snapshots ? seed_fill_mixed : seed_fill)(&action->history->seed,
                                                                    version->bytes + at, length);
    begin(action, version, "write", at, length);
    ssize_t done = (length % 3 ? files_write : files_write_back)(
        volume_files(action->volume), inode, at, length, version->bytes + at);
    return done < 0 ? (int)done : (size_t)done == length ? 0 : -EIO;
}

static int do_scatter(struct action *action, uint64_t inode)
{
    int error = 0;
    for (unsigned i = 0; !error && i < SCATTERED; i++)
        error = do_write(action, inode, 1 + pick(action, LITTLE / 2));
    return error;
}

static int do_truncate(struct action *action, uint64_t inode)
{
    size_t size = pick(action, action->history->file_bytes);
    begin(action, version_new(action->history, size, current(action)), "truncate", size, 0);
    return files_truncate(volume_files(action->volume), inode, size);
}

static int do_punch(struct action *action, uint64_t inode)
{
    struct version *version = grown_to(action, 0);
    size_t at = pick(action, version->size), length = version->size - at;
    if (!length)
        return 0;
    length = 1 + pick(action, length);
    memset(version->bytes + at, 0, length);
    begin(action, version, "punch", at, length);
    /* The second also sets space aside, which later steps use, cut and roll back. */
    int mode = length % 2 ? FALLOC_FL_PUNCH_HOLE : FALLOC_FL_ZERO_RANGE;
    return files_allocate(volume_files(action->volume), inode, mode | FALLOC_FL_KEEP_SIZE, at,
                          length);
}

/* Any slot that holds a file, but `other`; or NO_SLOT. */
static size_t some_file(struct action *action, size_t other)
{
    for (size_t i = 0, start = pick(action, SLOTS); i < SLOTS; i++) {
        size_t slot = (start + i) % SLOTS;
        const struct version *version = action->next.slots[slot];
        if (slot != other && version && version->size)
            return slot;
    }
    return NO_SLOT;
}

static int do_clone(struct action *action, uint64_t inode)
{
    size_t slot = some_file(action, action->slot);
    struct stat source;
    int error = slot == NO_SLOT ? 0 : history_find(action->volume, FILES_ROOT, slot, &source);
    if (error || slot == NO_SLOT)
        return error;
    const struct version *from = action->next.slots[slot];
    size_t start = pick(action, from->size), length = 1 + pick(action, from->size - start);
    size_t at = pick(action, action->history->file_bytes - length);
    struct version *version = grown_to(action, at + length);
    memcpy(version->bytes + at, from->bytes + start, length);
    begin(action, version, "clone", at, length);
    int64_t done =
        files_clone(volume_files(action->volume), source.st_ino, start, inode, at, length);
    return done < 0 ? (int)done : (size_t)done == length ? 0 : -EIO;
}

static int do_read(struct action *action, uint64_t inode)
{
    const struct version *version = current(action);
    size_t at = pick(action, version->size), length = pick(action, version->size - at + 1);
    uint8_t *bytes = must_have(malloc(length + 1));
    ssize_t done = files_read(volume_files(action->volume), inode, at, length, bytes, NULL,
                              action->history->guard);
    bool right = (size_t)done == length && memcmp(bytes, version->bytes + at, length) == 0;
    free(bytes);
    snprintf(action->next.text, sizeof action->next.text, "read %s %zu %zu",
             slot_names[action->slot], at, length);
    return done < 0 ? (int)done : right ? 0 : -EBADMSG;
}

static int act_on_contents(struct action *action, enum step_kind kind)
{
    size_t file_bytes = action->history->file_bytes;
    struct stat status;
    int error = history_find(action->volume, FILES_ROOT, action->slot, &status);
    if (error)
        return error == -ENOENT ? -EBADMSG : error;
    action->next.divisible = action->slot;
    switch (kind) {
    case STEP_WRITE_LITTLE:
        return do_write(action, status.st_ino, 1 + pick(action, LITTLE));
    case STEP_WRITE_MUCH:
        return do_write(action, status.st_ino, file_bytes / 4 + pick(action, file_bytes * 3 / 4));
    case STEP_SCATTER:
        return do_scatter(action, status.st_ino);
    case STEP_TRUNCATE:
        return do_truncate(action, status.st_ino);
    case STEP_PUNCH:
        return do_punch(action, status.st_ino);
    case STEP_CLONE:
        return do_clone(action, status.st_ino);
    default:
        return do_read(action, status.st_ino);
    }
}

static int do_fsync(struct action *action)
{
    struct stat status;
    action->slot = some_file(action, NO_SLOT);
    if (action->slot == NO_SLOT)
        return volume_fsync(action->volume, FILES_ROOT);
    int error = history_find(action->volume, FILES_ROOT, action->slot, &status);
    if (error || (error = volume_fsync(action->volume, status.st_ino)))
        return error;
    action->next.synced = current(action)->first;
    begin(action, current(action), "fsync", 0, 0);
    return 0;
}

static int act(struct action *action, enum step_kind kind)
{
    if (kind >= STEP_SNAPSHOT)
        return snapshot_step(action->history, action->volume, kind, &action->next);
    if (kind == STEP_COMMIT && action->history->by_file)
        return do_fsync(action);
    if (kind == STEP_COMMIT || kind == STEP_SYNC) {
        int error = (kind == STEP_SYNC ? volume_sync : volume_commit)(action->volume);
        snprintf(action->next.text, sizeof action->next.text, "commit");
        if (!error)
            history_acknowledge(action->history);
        return error;
    }
    bool makes = kind == STEP_WRITE_LITTLE || kind == STEP_WRITE_MUCH || kind == STEP_MKDIR;
    action->slot = makes ? NO_SLOT : some_file(action, NO_SLOT);
    if (action->slot == NO_SLOT)
        action->slot = pick(action, SLOTS);
    int error = current(action) && current(action)->folder ? do_remove(action) : 0;
    if (!error && !current(action))
        error = do_make(action, kind == STEP_MKDIR);
    if (error || kind == STEP_MKDIR)
        return error;
    if (kind == STEP_RENAME)
        return do_rename(action);
    return kind == STEP_REMOVE ? do_remove(action) : act_on_contents(action, kind);
}

int history_step(struct history *history, struct volume *volume, enum step_kind kind,
                 struct problem *why)
{
    static const enum step_kind mix[] = {
        STEP_WRITE_LITTLE,
        STEP_WRITE_LITTLE,
        STEP_WRITE_LITTLE,
        STEP_WRITE_MUCH,
        STEP_WRITE_MUCH,
        STEP_WRITE_MUCH,
        STEP_WRITE_MUCH,
        STEP_TRUNCATE,
        STEP_PUNCH,
        STEP_CLONE,
        STEP_RENAME,
        STEP_REMOVE,
        STEP_MKDIR,
        STEP_READ,
        STEP_READ,
        STEP_COMMIT,
        STEP_COMMIT,
        STEP_COMMIT,
        STEP_COMMIT,
        STEP_SYNC,
        STEP_SNAPSHOT,
        STEP_SNAPSHOT,
        STEP_DELETE_SNAPSHOT,
        STEP_ROLLBACK,
    };
    size_t kinds = COUNT(mix) - (history->with_snapshots ? 0 : 4);
    struct action action = {history, volume, history->steps[history->begun], NO_SLOT};
    action.next.divisible = NO_SLOT;
    action.next.synced = NULL;
    snprintf(action.next.text, sizeof action.next.text, "lookup");
    int error = act(&action, kind ? kind : mix[pick(&action, kinds)]);
    if (error)
        return problem_set(why, error, "step %zu (%s): %s", (size_t)history->begun,
                           action.next.text, error == -EBADMSG ? "wrong answer" : strerror(-error));
    return 0;
}

int history_resume(struct history *history, struct volume *volume, struct problem *why)
{
    struct step seen = {.divisible = NO_SLOT, .text = "as mounted"};
    history->held = 0;
    int error = observe(history, volume, &seen, why);
    if (!error && !(error = verdict_on(history, &seen, why)))
        history_append(history, &seen);
    return error;
}
