/* A report as text for people. */
#ifndef FS_PROGRAMS_RENDER_H
#define FS_PROGRAMS_RENDER_H

#include <stdio.h>

#include "fs/control/report.h"

#include "fs/programs/page.h"

void render_status(FILE *out, json_t *report, const char *mountpoint, struct page_style style);

/* From 0 to 100. */
unsigned render_percent(json_t *task);

/* "42% of 1.0 GiB, 80.0 MiB/s, 7 s left" */
void render_progress(FILE *out, json_t *task);

/* Lists the damaged files, if there are any. */
void render_damage(FILE *out, json_t *report);

/* Prints `before` and the counts of the schedule, if there is one. Returns whether so. */
bool render_schedule(FILE *out, const char *before, json_t *report);

#endif
