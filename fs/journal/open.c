/* Making and ending the journal's handle. */
#include <stdlib.h>

#include "fs/journal/fetch.h"
#include "fs/journal/maintain.h"
#include "fs/journal/recover.h"
#include "fs/journal/trail.h"

static struct journal *journal_new(struct members *members)
{
    struct journal *journal = malloc(sizeof *journal);
    if (!journal)
        return NULL;
    *journal = (struct journal){
        .members = members,
        .config = members_config(members),
        .standing = members_standing(members),
        .limits = {MIB, MIB, UINT32_MAX, UINT32_MAX},
        .wakeup = WAKEUP_INITIALIZER,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    struct members_listener listener = mirrors_listener;
    listener.context = journal;
    members_listen(members, listener);
    return journal;
}

static int hand_over(struct journal *journal, int error, struct journal **made)
{
    if (error) {
        journal_free(journal);
        return error;
    }
    journal->page_count = pages_count(journal->pages);
    journal->stored_count = pages_stored_count(journal->pages);
    *made = journal;
    return 0;
}

int journal_create(struct members *members, struct journal **created)
{
    struct journal *journal = journal_new(members);
    if (journal)
        journal->pages = pages_new(members_key(members), 0, 0, mirrors_fetch, journal);
    int error =
        journal && journal->pages ? meta_open(journal->pages, MIB, &journal->meta) : -ENOMEM;
    if (!error)
        error = mirrors_found(journal);
    if (!error)
        members_inaugurate(members);
    return hand_over(journal, error, created);
}

static int open_database(struct journal *journal, uint64_t cache_bytes, struct problem *why)
{
    int error =
        pages_count(journal->pages) ? meta_open(journal->pages, cache_bytes, &journal->meta) : -EIO;
    if (error == -EPROTO)
        return problem_set(why, error, "the metadata has a newer format: it needs a newer clrgc");
    if (error)
        return problem_set(why, error, "the metadata is damaged on every mirror that is present");
    return 0;
}

int journal_load(struct members *members, uint64_t cache_bytes, enum journal_fallback fallback,
                 struct journal **loaded, struct problem *why)
{
    struct journal *journal = journal_new(members);
    if (!journal)
        return problem_set(why, -ENOMEM, "out of memory");
    int error = mirrors_load(journal, fallback, why);
    if (!error)
        error = open_database(journal, cache_bytes, why);
    return hand_over(journal, error, loaded);
}

void journal_free(struct journal *journal)
{
    if (!journal)
        return;
    trail_clear(&journal->mirrors.trail);
    meta_close(journal->meta);
    pages_free(journal->pages);
    arrivals_clear(&journal->arrivals);
    free(journal);
}

void journal_listen(struct journal *journal, struct journal_listener listener)
{
    journal->listener = listener;
}

const char *journal_fallen_back(struct journal *journal)
{
    return journal->fallen_back[0] ? journal->fallen_back : NULL;
}
