/* Counts the letters that are wrong, missing, extra or swapped. */
#include "fs/control/suggest.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "fs/base/numbers.h"

#define LONGEST_WORD 32
#define SHORTEST_PREFIX 3

static bool same(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t of[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            of[i][j] = i + j;
            if (i && j)
                of[i][j] = least(least(of[i - 1][j], of[i][j - 1]) + 1,
                                 of[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
                of[i][j] = least(of[i][j], of[i - 2][j - 2] + 1);
        }
    }
    return of[a_length][b_length];
}

void suggest_offer(struct suggestion *suggestion, const char *word)
{
    size_t length = strlen(word);
    if (length > LONGEST_WORD || suggestion->length > LONGEST_WORD)
        return;
    size_t found = distance(suggestion->typed, suggestion->length, word, length);
    bool begins = least(length, suggestion->length) >= SHORTEST_PREFIX &&
                  strncasecmp(suggestion->typed, word, least(length, suggestion->length)) == 0;
    if ((begins || found <= most(length / 3, 1)) &&
        (!suggestion->best || found < suggestion->distance)) {
        suggestion->best = word;
        suggestion->distance = found;
    }
}

void suggest_append(const struct suggestion *suggestion, struct problem *why)
{
    if (suggestion->best)
        problem_append(why, "; did you mean '%s'?", suggestion->best);
}
