/* Makes raw bytes safe to show. */
#include "fs/control/escape.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct character {
    size_t length;
    bool valid;     /* else it is one stray byte */
    bool printable; /* neither moves the cursor nor reorders the text around it */
};

static bool is_printable(uint32_t point)
{
    bool control = point < 0x20 || (point >= 0x7f && point < 0xa0);
    bool reorders = (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
    return !control && !reorders;
}

static struct character next_character(const char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const struct character stray = {.length = 1};
    const unsigned char *bytes = (const unsigned char *)text;

    if (bytes[0] < 0x80)
        return (struct character){1, true, is_printable(bytes[0])};
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return stray;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t point = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return stray;
        point = point << 6 | (bytes[i] & 0x3fU);
    }
    if (point < smallest[length] || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
        return stray;
    return (struct character){length, true, is_printable(point)};
}

enum treatment {
    AS_IS,
    BACKSLASH,
    HEXADECIMAL,
    OCTAL,
    LETTER_N
};

/* ESCAPE_SHELL stands for the inside of $'...' here. */
static enum treatment treatment_of(enum escape_style style, const char *at, struct character next)
{
    switch (style) {
    case ESCAPE_UTF8:
        return !next.valid || (at[0] == '\\' && at[1] == 'x') ? HEXADECIMAL : AS_IS;
    case ESCAPE_TERMINAL:
        return next.printable ? AS_IS : HEXADECIMAL;
    case ESCAPE_METRIC:
        return *at == '\n' ? LETTER_N : strchr("\\\"", *at) ? BACKSLASH : AS_IS;
    case ESCAPE_SHELL:
        return !next.printable ? HEXADECIMAL : strchr("\\'", *at) ? BACKSLASH : AS_IS;
    case ESCAPE_LIST:
        return strchr("\\:*?[", *at) ? BACKSLASH : AS_IS;
    case ESCAPE_FSTAB:
        return !next.printable || strchr("\\ ", *at) ? OCTAL : AS_IS;
    }
    return AS_IS;
}

static void print_characters(FILE *out, enum escape_style style, const char *text)
{
    while (*text) {
        struct character next = next_character(text);
        enum treatment treatment = treatment_of(style, text, next);
        for (const char *end = text + next.length; text < end; text++) {
            unsigned char byte = (unsigned char)*text;
            if (treatment == HEXADECIMAL)
                fprintf(out, "\\x%02x", byte);
            else if (treatment == OCTAL)
                fprintf(out, "\\%03o", byte);
            else if (treatment == AS_IS)
                fputc(byte, out);
            else
                fprintf(out, "\\%c", treatment == LETTER_N ? 'n' : byte);
        }
    }
}

static void print_shell_word(FILE *out, const char *text)
{
    bool bare = *text != '\0', simple = true;
    for (const char *at = text; *at;) {
        struct character next = next_character(at);
        bare = bare && (isalnum((unsigned char)*at) || strchr("/._-+:,=@%", *at));
        simple = simple && next.printable && *at != '\'';
        at += next.length;
    }
    if (bare) {
        fputs(text, out);
    } else if (simple) {
        fprintf(out, "'%s'", text);
    } else {
        fputs("$'", out);
        print_characters(out, ESCAPE_SHELL, text);
        fputc('\'', out);
    }
}

void escape_print(FILE *out, enum escape_style style, const char *text)
{
    if (style == ESCAPE_SHELL)
        print_shell_word(out, text);
    else
        print_characters(out, style, text);
}

char *escape_copy(enum escape_style style, const char *text)
{
    char *copy = NULL;
    size_t length;
    FILE *out = open_memstream(&copy, &length);
    if (!out)
        return NULL;
    escape_print(out, style, text);
    if (fclose(out) == 0)
        return copy;
    free(copy);
    return NULL;
}

void escape_undo_utf8(char *text)
{
    char *to = text;
    while (*text) {
        if (text[0] == '\\' && text[1] == 'x' && isxdigit((unsigned char)text[2]) &&
            isxdigit((unsigned char)text[3])) {
            *to++ = (char)strtol((char[]){text[2], text[3], '\0'}, NULL, 16);
            text += 4;
        } else {
            *to++ = *text++;
        }
    }
    *to = '\0';
}

void escape_complain(const char *format, ...)
{
    char message[8192];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    fflush(stdout);
    fprintf(stderr, "%s: ", program_invocation_short_name);
    escape_print(stderr, ESCAPE_TERMINAL, message);
    fputc('\n', stderr);
}
