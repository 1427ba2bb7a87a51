/* Paths are bytes. These make them safe for each place that shows them. */
#ifndef FS_CONTROL_ESCAPE_H
#define FS_CONTROL_ESCAPE_H

#include <stdio.h>

enum escape_style {
    ESCAPE_UTF8,     /* for JSON: \xNN for a byte that is not UTF-8, and for a backslash before x */
    ESCAPE_TERMINAL, /* \xNN for those bytes and for control characters */
    ESCAPE_METRIC,   /* a Prometheus label value, from valid UTF-8 */
    ESCAPE_SHELL,    /* one word for bash, which is also safe on a terminal */
    ESCAPE_LIST,     /* one literal entry of a directory list */
    ESCAPE_FSTAB,    /* one field of an fstab line, which is also safe on a terminal */
};

void escape_print(FILE *out, enum escape_style style, const char *text);

/* The caller frees the result. NULL if memory ran out. */
char *escape_copy(enum escape_style style, const char *text);

/* Turns the output of ESCAPE_UTF8 back into the original bytes, in place. */
void escape_undo_utf8(char *text);

/* Prints "PROGRAM: message" on stderr, escaped for a terminal. */
void escape_complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
