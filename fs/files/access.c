/* Begins and ends the transactions of this floor. */
#include "fs/files/access.h"

static int try_begin(struct files *files, enum access access, bool creating, struct meta **meta)
{
    int result = journal_try_begin(files->journal, access, meta);
    if (result || !creating)
        return result;
    result = inode_numbers_take(&files->numbers, *meta, journal_durable_changes(files->journal));
    return result ? journal_end(files->journal, result > 0 ? JOURNAL_CROWDED : result) : 0;
}

static int begin(struct files *files, enum access access, bool creating, struct meta **meta)
{
    journal_note_use(files->journal, access != ACCESS_READ);
    for (struct room_wait wait = {0};;) {
        pthread_mutex_lock(&files->lock);
        int result = try_begin(files, access, creating, meta);
        if (!result) {
            journal_attempt(files->journal);
            return 0;
        }
        pthread_mutex_unlock(&files->lock);
        if ((result = stripes_make_way(files->stripes, access, result, &wait)))
            return result;
    }
}

int access_begin(struct files *files, enum access access, struct meta **meta)
{
    return begin(files, access, false, meta);
}

int access_begin_creating(struct files *files, struct meta **meta)
{
    return begin(files, ACCESS_GROW, true, meta);
}

int access_end(struct files *files, int result)
{
    result = journal_end(files->journal, result);
    pthread_mutex_unlock(&files->lock);
    return journal_await(files->journal, result);
}
