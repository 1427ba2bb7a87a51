/* Rolls the files back, and tells their cache. */
#include "fs/files/rollback.h"

#include <stdio.h>
#include <string.h>

#include "fs/files/difference.h"
#include "fs/files/snapshot_set.h"

#define UNDO_PREFIX "before-rollback-"
#define NAMES_AT_ONCE 16

static int try_step(struct files *files)
{
    struct meta *meta = journal_lock(files->journal);
    bool over = !meta_era(meta)->rollback_to, moves = restore_moves_rows(meta);
    journal_unlock(files->journal);
    int result = over ? 0 : access_begin_own(files, moves ? ACCESS_FREE : ACCESS_CHANGE, &meta);
    if (result || over)
        return result;
    struct restoring next = files->snapshots.restoring;
    result = restore_some(meta, &next, journal_step(files->journal));
    if (result > 0 && next.stage && !next.exists)
        references_mark_unlinked(files->references, next.inode);
    if ((result = access_end(files, result)) >= 0)
        files->snapshots.restoring = result ? next : (struct restoring){0};
    if (!result)
        files->reaped = false;
    return result;
}

int rollback_step(struct files *files)
{
    int result;
    RETRY(result, try_step(files));
    pthread_mutex_lock(&files->lock);
    files->snapshots.stuck = error_of(result);
    if (result <= 0)
        pthread_cond_broadcast(&files->snapshots.restored);
    pthread_mutex_unlock(&files->lock);
    return result;
}

/* Some names of an inode, for the cache cannot be called with a lock. */
struct names {
    unsigned skip, count;
    struct {
        uint64_t parent;
        char name[ENTRY_NAME_MAX + 1];
    } of[NAMES_AT_ONCE];
};

static int add_name(void *context, uint64_t parent, const char *name)
{
    struct names *names = context;
    if (names->skip) {
        names->skip--;
        return 0;
    }
    names->of[names->count].parent = parent;
    memcpy(names->of[names->count].name, name, strlen(name) + 1);
    return ++names->count == NAMES_AT_ONCE;
}

static int list_names(struct meta *meta, uint64_t inode, unsigned skip, struct names *names)
{
    names->skip = skip;
    names->count = 0;
    return entry_names(meta, inode, add_name, names);
}

static int renew(struct files *files, uint64_t inode, const struct files_cache *cache)
{
    pthread_mutex_lock(&files->lock);
    references_renew(files->references, inode);
    pthread_mutex_unlock(&files->lock);
    struct names names;
    int more = 1;
    for (unsigned done = 0; more > 0; done += NAMES_AT_ONCE) {
        JOURNAL_QUERY(more, files->journal, list_names(meta, inode, done, &names));
        for (unsigned i = 0; i < names.count; i++)
            cache->drop_name(cache->context, names.of[i].parent, names.of[i].name);
    }
    return more;
}

int snapshots_disown(struct files *files, uint64_t inode, const struct files_cache *cache)
{
    cache->drop_inode(cache->context, inode);
    return cache->keeps_sizes ? renew(files, inode, cache) : 0;
}

static bool is_cached(struct files *files, uint64_t inode)
{
    pthread_mutex_lock(&files->lock);
    bool held = inode == FILES_ROOT || references_held(files->references, inode);
    pthread_mutex_unlock(&files->lock);
    return held;
}

static int drop_inode(struct files *files, const struct difference *found,
                      const struct files_cache *cache)
{
    const struct inode *old = &found->sides[0], *new = &found->sides[1];
    if (new->links && S_ISREG(new->mode))
        return snapshots_disown(files, found->inode, cache);
    cache->drop_inode(cache->context, found->inode);
    /* Linux never trusts a directory again that it has removed. */
    return !old->links && S_ISDIR(new->mode) ? renew(files, found->inode, cache) : 0;
}

static int drop_differences(struct files *files, const struct snapshot sides[2],
                            const struct files_cache *cache)
{
    int result = 1;
    for (struct diff_place place = {0}, next; result > 0; place = next) {
        struct difference found;
        JOURNAL_QUERY(result, files->journal,
                      (next = place, difference_next(meta, sides, &next, &found)));
        if (result <= 0 || found.kind == DIFFERS_NOT)
            continue;
        if (found.kind == DIFFERS_NAME)
            cache->drop_name(cache->context, found.parent, found.name);
        else if (!is_cached(files, found.inode))
            difference_skip_names(&next);
        else if (!(result = drop_inode(files, &found, cache)))
            result = 1;
    }
    return result;
}

static int begin(struct files *files, const char *name, struct snapshot sides[2])
{
    int error = snapshot_set_find(files, name, &sides[1]);
    if (error)
        return error;
    snapshot_set_date(&sides[0], UNDO_PREFIX, (uint64_t)time(NULL));
    size_t length = strlen(sides[0].name);
    for (unsigned again = 2; (error = snapshot_set_add(files, &sides[0], sides[1].id)) == -EEXIST;
         again++)
        snprintf(sides[0].name + length, sizeof sides[0].name - length, "-%u", again);
    return error;
}

/* The cache comes last: callers that wait for the rollback hold its locks. */
static int roll_back(struct files *files, const struct snapshot sides[2],
                     const struct files_cache *cache)
{
    int result;
    while ((result = rollback_step(files)) > 0)
        continue;
    if (result)
        files->snapshots.idle = false;
    int error = cache ? drop_differences(files, sides, cache) : 0;
    if (!result)
        files_upkeep(files);
    int commit_error = journal_commit(files->journal);
    return result ? result : error ? error : commit_error;
}

int snapshots_rollback(struct files *files, const char *name, const struct files_cache *cache,
                       char undo[FILES_NAME_MAX + 1])
{
    struct snapshot sides[2] = {0};
    undo[0] = '\0';
    snapshot_set_lock(files);
    int error = begin(files, name, sides);
    if (!error) {
        memcpy(undo, sides[0].name, sizeof sides[0].name);
        error = roll_back(files, sides, cache);
    }
    snapshot_set_unlock(files);
    return error;
}
