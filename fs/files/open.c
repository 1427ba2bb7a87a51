/* Making and ending the files' handle. */
#include <stdlib.h>

#include "fs/files/access.h"
#include "fs/files/lifetime.h"

struct files *files_open(struct members *members, struct journal *journal, struct stripes *stripes)
{
    struct files *files = malloc(sizeof *files);
    struct references *references = references_new();
    if (!files || !references) {
        free(files);
        references_free(references);
        return NULL;
    }
    *files = (struct files){members,
                            journal,
                            stripes,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .references = references,
                            .snapshots = {.turnstile = PTHREAD_MUTEX_INITIALIZER,
                                          .changing = PTHREAD_MUTEX_INITIALIZER,
                                          .wakeup = WAKEUP_INITIALIZER,
                                          .restored = PTHREAD_COND_INITIALIZER}};
    return files;
}

void files_set_atime(struct files *files, enum files_atime rule)
{
    files->atime = rule;
}

void files_close(struct files *files)
{
    if (files)
        references_free(files->references);
    free(files);
}

int files_make_root(struct journal *journal, uid_t uid, gid_t gid)
{
    struct inode root = {.mode = S_IFDIR | 0755, .uid = uid, .gid = gid, .links = 2};
    struct meta *meta;
    inode_mark_modified(&root);
    root.atime = root.mtime;
    int error = journal_begin(journal, ACCESS_GROW, &meta);
    return error ? error : journal_end(journal, inode_insert(meta, &root, NULL));
}

void files_upkeep(struct files *files)
{
    if (members_writable(files->members) && !atomic_exchange(&files->reaped, true) &&
        lifetime_reap(files))
        files->reaped = false;
}

void files_swap_references(struct files *files, struct references **others)
{
    struct references *own = files->references;
    files->references = *others;
    *others = own;
}

void files_forget_all(struct files *files)
{
    references_clear(files->references);
}

void files_finish(struct files *files)
{
    struct meta *meta;
    lifetime_reap(files);
    while (!access_begin_own(files, ACCESS_FREE, &meta) &&
           access_end(files, inode_numbers_close(&files->numbers, meta)) == JOURNAL_AGAIN)
        continue;
}

int files_skip_lost_inodes(struct files *files)
{
    struct meta *meta;
    int error = journal_begin(files->journal, ACCESS_FREE, &meta);
    if (!error)
        error = journal_end(files->journal, inode_numbers_skip_lost(meta));
    return error ? error : journal_commit(files->journal);
}
