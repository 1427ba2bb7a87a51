/* What the parts of a status are laid out with. */
#ifndef FS_PROGRAMS_PAGE_H
#define FS_PROGRAMS_PAGE_H

#include <stdio.h>

#include "fs/control/report.h"
#include "fs/control/units.h"

#define PAGE_INDENT 13

struct page_style {
    bool colour;
    unsigned width; /* 0 where lines may have any length */
};

/* Whether `out` is a terminal that can move its cursor. */
bool page_is_terminal(FILE *out);

/* By the terminal, NO_COLOR and COLUMNS. */
struct page_style page_style_of(FILE *out);

void page_heading(FILE *out, const char *name);

/* Prints a string of the report between two of ours, unless it is empty. */
void page_text(FILE *out, const char *before, const char *text, const char *after);
void page_state(FILE *out, json_t *object, enum report_verdict verdict, bool colour);
struct phrase page_size(json_t *object, const char *keys);

/* In columns, taking each character for one, and a colour for none. */
unsigned page_width(const char *text, size_t length);

/* The same for a string of the report, once it is escaped. */
int page_width_of(const char *text);

/* Breaks long lines between words, and indents what follows. It leaves commands whole. */
void page_wrap(FILE *out, const char *text, unsigned width);

#endif
