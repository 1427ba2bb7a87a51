/* Begins and ends the transactions of this floor. */
#include "fs/files/access.h"

#define ROLLING_BACK (JOURNAL_CROWDED + 1)

enum purpose {
    FOR_FILES,
    FOR_NEW_FILE,
    FOR_SNAPSHOTS
};

static int try_begin(struct files *files, enum access access, enum purpose purpose,
                     struct meta **meta)
{
    int result = journal_try_begin(files->journal, access, meta);
    if (result || access == ACCESS_READ || purpose == FOR_SNAPSHOTS)
        return result;
    if (meta_era(*meta)->rollback_to)
        return journal_end(files->journal, ROLLING_BACK);
    if (purpose == FOR_NEW_FILE)
        result =
            inode_numbers_take(&files->numbers, *meta, journal_durable_changes(files->journal));
    return result ? journal_end(files->journal, result > 0 ? JOURNAL_CROWDED : result) : 0;
}

static bool is_rolling_back(struct files *files)
{
    bool rolling_back = meta_era(journal_lock(files->journal))->rollback_to;
    journal_unlock(files->journal);
    return rolling_back;
}

int access_await_rollback(struct files *files)
{
    pthread_mutex_lock(&files->lock);
    while (is_rolling_back(files) && !files->snapshots.stuck)
        pthread_cond_wait(&files->snapshots.restored, &files->lock);
    int error = files->snapshots.stuck;
    pthread_mutex_unlock(&files->lock);
    return error;
}

static int begin(struct files *files, enum access access, enum purpose purpose, struct meta **meta)
{
    if (access != ACCESS_READ || purpose != FOR_SNAPSHOTS)
        journal_note_use(files->journal, access != ACCESS_READ);
    for (struct room_wait wait = {0};;) {
        pthread_mutex_lock(&files->lock);
        int result = try_begin(files, access, purpose, meta);
        if (!result) {
            journal_attempt(files->journal);
            return 0;
        }
        pthread_mutex_unlock(&files->lock);
        result = result == ROLLING_BACK ? access_await_rollback(files)
                                        : stripes_make_way(files->stripes, access, result, &wait);
        if (result)
            return result;
    }
}

int access_begin(struct files *files, enum access access, struct meta **meta)
{
    return begin(files, access, FOR_FILES, meta);
}

int access_begin_own(struct files *files, enum access access, struct meta **meta)
{
    return begin(files, access, FOR_SNAPSHOTS, meta);
}

int access_begin_creating(struct files *files, struct meta **meta)
{
    return begin(files, ACCESS_GROW, FOR_NEW_FILE, meta);
}

int access_check_past(struct files *files, struct meta *meta, uint64_t inode)
{
    return era_holds(meta_era(meta), inode) && !journal_has_room(files->journal, ACCESS_CHANGE)
               ? -ENOSPC
               : 0;
}

int access_end(struct files *files, int result)
{
    result = journal_end(files->journal, result);
    pthread_mutex_unlock(&files->lock);
    return journal_await(files->journal, result);
}
