/* Taking up mirrors as a crash or an absence left them. */
#ifndef FS_JOURNAL_RECOVER_H
#define FS_JOURNAL_RECOVER_H

#include "fs/journal/private.h"

/* Reads the mirrors that the label lists, and sets up the page store. Writes nothing. */
int mirrors_load(struct journal *journal, enum journal_fallback fallback, struct problem *why);

extern const struct members_listener mirrors_listener;

#endif
