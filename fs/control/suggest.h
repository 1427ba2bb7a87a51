/* Finds the word that a mistyped one was meant to be. */
#ifndef FS_CONTROL_SUGGEST_H
#define FS_CONTROL_SUGGEST_H

#include <stddef.h>

#include "fs/base/problem.h"

/* Set the first two, zero the rest, and offer it every word that would have done. */
struct suggestion {
    const char *typed;
    size_t length;
    const char *best;
    size_t distance;
};

void suggest_offer(struct suggestion *suggestion, const char *word);

/* Adds the question to the complaint, if any word was near enough. */
void suggest_append(const struct suggestion *suggestion, struct problem *why);

#endif
