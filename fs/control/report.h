/*
 * A report is the status as JSON: what `clrgc status --json` prints, and what every other view is
 * made from, so that a newer clrgc still works with a daemon that was started before the upgrade.
 */
#ifndef FS_CONTROL_REPORT_H
#define FS_CONTROL_REPORT_H

#include <jansson.h>

#include "fs/volume/status.h"

enum report_verdict { /* the exit codes of clrgc */
    REPORT_HEALTHY,
    REPORT_REDUCED,
    REPORT_TROUBLE, /* data is lost, or the command failed */
};

extern const char *const report_states[STATUS_FAILED + 1];
extern const char *const report_member_states[STATUS_REBUILDING + 1];
extern const char *const report_tasks[TASK_KINDS];
extern const char *const report_periods[PERIODS];

/* By its name, or by that of the command that starts it. */
int report_find_task(const char *word, enum task_kind *kind, struct problem *why);

/* Without `file_names`, damaged files are only counted. NULL if memory ran out. */
json_t *report_make(const struct status *status, bool file_names);

/* A JSON string of any bytes. */
json_t *report_string(const char *bytes);

/* These take a dotted path of keys, and give 0, false, "" or NULL for what is not there. */
json_t *report_get(json_t *object, const char *keys);
uint64_t report_number(json_t *object, const char *keys);
bool report_flag(json_t *object, const char *keys);
const char *report_text(json_t *object, const char *keys);

/* A text, as the bytes that it really has. The caller frees it; NULL if memory ran out. */
char *report_bytes(json_t *object, const char *keys);

/* A member's path, as the bytes that it really has. */
void report_path(json_t *member, char path[IO_PATH_MAX]);

struct clrgc_layout report_layout(json_t *report);
bool report_state_is(json_t *report, enum status_state state);
bool report_member_is_out(json_t *member);
size_t report_members_out(json_t *report);
size_t report_members_at(json_t *report, const char *path);
json_t *report_task(json_t *report, enum task_kind kind);

/* How the data stands. */
enum report_verdict report_verdict(json_t *report);
/* As that, but a dead member counts even if the others have taken its share. */
enum report_verdict report_alarm(json_t *report);

#endif
