/* Chooses a layout from what the user gave of --code, -n, -k and -d. */
#ifndef FS_CONTROL_LAYOUT_H
#define FS_CONTROL_LAYOUT_H

#include "fs/control/units.h"
#include "fs/volume/volume.h"

/* Applies one of getopt's 'c' (for --code), 'n', 'k' and 'd'. */
int layout_parse_flag(struct clrgc_layout *wish, int flag, const char *value, struct problem *why);

/*
 * Fills in the zeroes of `wish`. If the defaults break a limit it takes the nearest layout that
 * fits, and says so in `why`, which is otherwise left empty. It never changes what the user gave:
 * then it fails, and `why` names the nearest possible layout.
 */
int layout_choose(const struct clrgc_layout *wish, size_t members, struct clrgc_layout *layout,
                  struct problem *why);

/* "msr (12,8,9)" */
struct phrase layout_name(const struct clrgc_layout *layout);

#endif
