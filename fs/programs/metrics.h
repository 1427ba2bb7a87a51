/* A report in the Prometheus text format. */
#ifndef FS_PROGRAMS_METRICS_H
#define FS_PROGRAMS_METRICS_H

#include <jansson.h>
#include <stdio.h>

/* With no report, it prints that the daemon is down, and in none of the states. */
void metrics_print(FILE *out, json_t *report, const char *mountpoint);

#endif
