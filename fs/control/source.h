/* What names a volume that is not mounted: a list of directories, or [:]LABEL=NAME or [:]UUID=ID.
 */
#ifndef FS_CONTROL_SOURCE_H
#define FS_CONTROL_SOURCE_H

#include "fs/control/paths.h"

bool source_is_tag(const char *source);

/* Whether a tag fits the volume with that name and id. */
bool source_tag_fits(const char *tag, const char *name, const char *id);

/* As paths_resolve(). A tag gives the members that are found, and the last paths of the others. */
int source_resolve(const char *source, struct directories *directories,
                   struct volume_options *options, struct problem *why);

#endif
