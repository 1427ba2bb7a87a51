/* The line of a status that says what to do next. */
#ifndef FS_PROGRAMS_ADVICE_H
#define FS_PROGRAMS_ADVICE_H

#include <jansson.h>
#include <stdio.h>

void advice_print(FILE *out, json_t *report, const char *mountpoint);

#endif
