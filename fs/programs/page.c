/* Headings, colours, and lines that fit the terminal. */
#include "fs/programs/page.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "fs/control/escape.h"

#define USUAL_WIDTH 80
#define LEAST_WIDTH 40

bool page_is_terminal(FILE *out)
{
    const char *terminal = getenv("TERM");
    return isatty(fileno(out)) && !(terminal && strcmp(terminal, "dumb") == 0);
}

struct page_style page_style_of(FILE *out)
{
    const char *no_colour = getenv("NO_COLOR"), *columns = getenv("COLUMNS");
    struct page_style style = {.colour = page_is_terminal(out) && !(no_colour && *no_colour)};
    struct winsize size = {0};
    if ((!columns || !units_parse_count(columns, &style.width)) && isatty(fileno(out)))
        style.width =
            !ioctl(fileno(out), TIOCGWINSZ, &size) && size.ws_col ? size.ws_col : USUAL_WIDTH;
    style.width = style.width && style.width < LEAST_WIDTH ? LEAST_WIDTH : style.width;
    return style;
}

void page_heading(FILE *out, const char *name)
{
    fprintf(out, "%*s%s ", PAGE_INDENT - 2, name, *name ? ":" : " ");
}

void page_text(FILE *out, const char *before, const char *text, const char *after)
{
    if (*text == '\0')
        return;
    fputs(before, out);
    escape_print(out, ESCAPE_TERMINAL, text);
    fputs(after, out);
}

void page_state(FILE *out, json_t *object, enum report_verdict verdict, bool colour)
{
    const char *const colours[] = {"\033[32m", "\033[33m", "\033[1;31m"};
    page_text(out, colour ? colours[verdict] : "", report_text(object, "state"),
              colour ? "\033[0m" : "");
}

struct phrase page_size(json_t *object, const char *keys)
{
    return units_size(report_number(object, keys));
}

unsigned page_width(const char *text, size_t length)
{
    unsigned width = 0;
    for (const char *at = text; at < text + length; at++) {
        if (*at == '\033')
            at += strcspn(at, "m");
        else
            width += (*at & 0xc0) != 0x80;
    }
    return width;
}

int page_width_of(const char *text)
{
    char *shown = escape_copy(ESCAPE_TERMINAL, text);
    unsigned width = shown ? page_width(shown, strlen(shown)) : 0;
    free(shown);
    return (int)width;
}

/* The length of as many words as fit, and of one at least. */
static size_t fitting(const char *line, size_t length, unsigned room)
{
    size_t taken = 0;
    while (taken < length) {
        size_t next = taken + strspn(line + taken, " ");
        next += strcspn(line + next, " \n");
        if (taken && page_width(line, next) > room)
            break;
        taken = next;
    }
    return taken;
}

void page_wrap(FILE *out, const char *text, unsigned width)
{
    for (const char *line = text, *end; *line; line = end + (*end != '\0')) {
        end = strchrnul(line, '\n');
        bool whole = !width || strncmp(line + strspn(line, " "), "clrgc ", strlen("clrgc ")) == 0;
        int indent = 0;
        do {
            size_t length = whole ? (size_t)(end - line)
                                  : fitting(line, (size_t)(end - line), width - (unsigned)indent);
            fprintf(out, "%*s%.*s\n", indent, "", (int)length, line);
            line += length + strspn(line + length, " ");
            indent = PAGE_INDENT;
        } while (line < end);
    }
}
