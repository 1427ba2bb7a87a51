/* The work on snapshots that goes on in the background. */
#include "fs/files/rollback.h"
#include "fs/files/snapshot_set.h"
#include "meta/expire.h"

static int try_expire(struct files *files)
{
    struct meta *meta;
    int error = access_begin_own(files, ACCESS_FREE, &meta);
    return error ? error : access_end(files, expire_some(meta, journal_step(files->journal)));
}

/* Returns 1 if more is left. It looks first, for the compactor takes any change for news. */
static int expire_step(struct files *files)
{
    int result;
    JOURNAL_QUERY(result, files->journal, expire_is_due(meta));
    if (result > 0)
        RETRY(result, try_expire(files));
    return result;
}

bool snapshots_finish_some(struct files *files)
{
    struct snapshots *snapshots = &files->snapshots;
    int restoring = 0, expiring = 0;
    snapshot_set_lock(files);
    if (!snapshots->idle) {
        /* Deleting may give a rollback the room that it lacks. */
        expiring = members_writable(files->members) ? expire_step(files) : -EROFS;
        restoring = expiring > 0 && snapshots->stuck ? -EAGAIN : rollback_step(files);
        snapshots->idle = !restoring && !expiring;
    }
    snapshot_set_unlock(files);
    return restoring > 0 || expiring > 0;
}

struct wakeup *snapshots_wakeup(struct files *files)
{
    return &files->snapshots.wakeup;
}
