/* The table of members in a status. */
#ifndef FS_PROGRAMS_MEMBER_TABLE_H
#define FS_PROGRAMS_MEMBER_TABLE_H

#include "fs/programs/page.h"

/* With the directories that are ignored. */
void member_table_print(FILE *out, json_t *report, struct page_style style);

/* The width of a column of their paths; and one of those, padded to it. */
int member_table_column(json_t *members);
void member_table_print_path(FILE *out, json_t *member, int column);

#endif
