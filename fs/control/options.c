/* Parses mount options. */
#include "fs/control/options.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/base/numbers.h"
#include "fs/control/suggest.h"
#include "fs/control/units.h"

#define FIELD(name) offsetof(struct mount_options, name)

static const struct {
    const char *on, *off;
    size_t field;
} switches[] = {
    {"nofail", NULL, FIELD(nofail)},
    {"ro", "rw", FIELD(volume.read_only)},
    {"rescue", NULL, FIELD(volume.rescue)},
    {"autoreplace", "noautoreplace", FIELD(volume.auto_replace)},
    {"foreground", NULL, FIELD(foreground)},
    {"remount", NULL, FIELD(remount)},
    {"allow_other", NULL, FIELD(allow_other)},
    {"suid", "nosuid", FIELD(suid)},
    {"dev", "nodev", FIELD(dev)},
    {"exec", "noexec", FIELD(exec)},
    {"sync", "async", FIELD(sync)},
    {"dirsync", NULL, FIELD(dirsync)},
    {"writeback", "nowriteback", FIELD(writeback)},
    {"fsync=file", "fsync=volume", FIELD(volume.fsync_by_file)},
};

static const struct {
    const char *name;
    enum files_atime rule;
} atimes[] = {
    {"noatime", FILES_NOATIME},
    {"relatime", FILES_RELATIME},
    {"strictatime", FILES_STRICTATIME},
    {"atime", FILES_RELATIME},
};

static const struct {
    const char *name;
    size_t field;
    bool (*parse)(const char *text, uint64_t *value);
    struct phrase (*spell)(uint64_t value);
    uint64_t least;
    const char *wanted;
} quantities[] = {
    {"memory", FIELD(volume.memory), units_parse_size, units_spell_size, VOLUME_MIN_MEMORY,
     "a size of 64M or more"},
    {"repair_rate", FIELD(volume.repair_rate), units_parse_rate, units_spell_size, 0,
     "bytes a second, such as 50M"},
    {"hang_timeout", FIELD(volume.hang_ms), units_parse_duration, units_spell_duration, 100,
     "a time of 100ms or more"},
    {"spare_after", FIELD(volume.spare_ms), units_parse_duration, units_spell_duration, 0,
     "a time, such as 90 or 12h"},
    {"scrub_due", FIELD(volume.scrub_ms), units_parse_duration, units_spell_duration, 0,
     "a time, such as 40d"},
};

static const char *const kernels[] = {
    [CLRGC_KERNEL_AUTO] = "auto", [CLRGC_KERNEL_ISAL] = "isal", [CLRGC_KERNEL_GFNI] = "gfni"};

/* These are meant for mount(8) or systemd, or ask for what is so anyway. */
static const char *const ignored[] = {
    "",           "defaults",   "auto",      "noauto",     "_netdev",
    "user",       "user=*",     "nouser",    "users",      "owner",
    "group",      "comment=*",  "[xX]-*",    "silent",     "loud",
    "nodiratime", "diratime",   "lazytime",  "nolazytime", "norelatime",
    "nomand",     "noiversion", "user_id=*", "group_id=*", "default_permissions",
};

void options_default(struct mount_options *options, bool root)
{
    *options = (struct mount_options){.allow_other = root, .suid = root, .dev = root, .exec = true};
    volume_default_options(&options->volume);
}

static bool apply_switch(struct mount_options *options, const char *option)
{
    for (size_t i = 0; i < COUNT(switches); i++) {
        bool on = strcmp(option, switches[i].on) == 0;
        if (on || (switches[i].off && strcmp(option, switches[i].off) == 0)) {
            *(bool *)((char *)options + switches[i].field) = on;
            return true;
        }
    }
    for (size_t i = 0; i < COUNT(atimes); i++) {
        if (strcmp(option, atimes[i].name) == 0) {
            options->volume.atime = atimes[i].rule;
            return true;
        }
    }
    if (strcmp(option, "nostrictatime") == 0) {
        if (options->volume.atime == FILES_STRICTATIME)
            options->volume.atime = FILES_RELATIME;
        return true;
    }
    for (size_t i = 0; i < COUNT(ignored); i++)
        if (fnmatch(ignored[i], option, 0) == 0)
            return true;
    return false;
}

/* What follows "name=", or NULL if the option has another name. */
static const char *value_of(const char *option, const char *name)
{
    size_t length = strcspn(option, "=");
    if (length != strlen(name) || strncmp(option, name, length) != 0)
        return NULL;
    return option + length + (option[length] == '=');
}

static int bad_value(const char *option, const char *wanted, struct problem *why)
{
    return problem_set(why, -EINVAL, "bad option '%s': it takes %s", option, wanted);
}

static bool is_one_of(const char *text, const char *a, const char *b, const char *c)
{
    return strcasecmp(text, a) == 0 || strcasecmp(text, b) == 0 || strcasecmp(text, c) == 0;
}

static bool parse_compression(const char *text, int *level)
{
    unsigned number = VOLUME_USUAL_COMPRESSION;
    if (is_one_of(text, "no", "none", "off"))
        number = 0;
    else if (!is_one_of(text, "", "zstd", "on") &&
             (strncasecmp(text, "zstd:", strlen("zstd:")) != 0 ||
              !units_parse_count(text + strlen("zstd:"), &number)))
        return false;
    *level = (int)number;
    return number <= VOLUME_MAX_COMPRESSION;
}

static int refuse_unknown(const char *option, struct problem *why)
{
    static const char *const others[] = {"hook", "kernel", "compress", "fsync", "defaults"};
    struct suggestion suggestion = {.typed = option, .length = strcspn(option, "=")};
    for (size_t i = 0; i < COUNT(others); i++)
        suggest_offer(&suggestion, others[i]);
    for (size_t i = 0; i < COUNT(switches); i++) {
        suggest_offer(&suggestion, switches[i].on);
        suggest_offer(&suggestion, switches[i].off ? switches[i].off : switches[i].on);
    }
    for (size_t i = 0; i < COUNT(atimes); i++)
        suggest_offer(&suggestion, atimes[i].name);
    for (size_t i = 0; i < COUNT(quantities); i++)
        suggest_offer(&suggestion, quantities[i].name);
    problem_set(why, 0, "unknown option '%s'", option);
    suggest_append(&suggestion, why);
    return -ENOENT;
}

/* -ENOENT for an unknown option. */
static int apply_value(struct mount_options *options, const char *option, struct problem *why)
{
    const char *value;
    for (size_t i = 0; i < COUNT(quantities); i++) {
        uint64_t number;
        value = value_of(option, quantities[i].name);
        if (!value)
            continue;
        if (!quantities[i].parse(value, &number) || number < quantities[i].least)
            return bad_value(option, quantities[i].wanted, why);
        memcpy((char *)options + quantities[i].field, &number, sizeof number);
        return 0;
    }
    value = value_of(option, "hook");
    if (value) {
        if (*value != '/' && strcmp(option, "hook=") != 0)
            return bad_value(option, "the absolute path of a program", why);
        snprintf(options->hook, sizeof options->hook, "%s", value);
        return 0;
    }
    value = value_of(option, "kernel");
    if (value) {
        for (size_t i = 0; i < COUNT(kernels); i++) {
            if (strcasecmp(value, kernels[i]) == 0) {
                options->volume.kernel = (enum clrgc_kernel)i;
                return 0;
            }
        }
        return bad_value(option, "auto, isal or gfni", why);
    }
    value = value_of(option, "compress");
    if (value)
        return parse_compression(value, &options->volume.compression)
                   ? 0
                   : bad_value(option, "zstd, zstd:1 to zstd:19, or no", why);
    if (value_of(option, "fsync"))
        return bad_value(option, "volume or file", why);
    if ((value = value_of(option, "autoreplace"))) {
        options->volume.auto_replace = is_one_of(value, "on", "yes", "1");
        return options->volume.auto_replace || is_one_of(value, "off", "no", "0")
                   ? 0
                   : bad_value(option, "on or off", why);
    }
    return refuse_unknown(option, why);
}

int options_parse(struct mount_options *options, const char *text, bool sloppy, struct problem *why)
{
    while (*text) {
        char option[IO_PATH_MAX];
        size_t length = 0;
        for (; *text && *text != ','; text++) {
            if (text[0] == '\\' && text[1] != '\0')
                text++;
            if (length == sizeof option - 1)
                return problem_set(why, -E2BIG, "an option may have at most %zu bytes", length);
            option[length++] = *text;
        }
        option[length] = '\0';
        text += *text == ',';

        int error = apply_switch(options, option) ? 0 : apply_value(options, option, why);
        if (error && !(error == -ENOENT && sloppy))
            return error;
    }
    options->volume.read_only |= options->volume.rescue;
    return 0;
}

int options_check_hook(const struct mount_options *options, struct problem *why)
{
    struct stat status;
    const char *hook = options->hook;
    if (!*hook)
        return 0;
    int error = stat(hook, &status) || access(hook, X_OK) ? errno
                : S_ISDIR(status.st_mode)                 ? EISDIR
                                                          : 0;
    if (!error)
        return 0;
    return problem_set(
        why, -error, "hook %s: %s; %s, or leave the option out", hook, strerror(error),
        error == EACCES ? "make it executable with chmod +x" : "put a program there");
}

unsigned long options_mount_flags(const struct mount_options *options)
{
    static const unsigned long by_rule[] = {[FILES_NOATIME] = MS_NOATIME,
                                            [FILES_RELATIME] = MS_RELATIME,
                                            [FILES_STRICTATIME] = MS_STRICTATIME};
    return by_rule[options->volume.atime] | (options->volume.read_only ? MS_RDONLY : 0UL) |
           (options->suid ? 0UL : MS_NOSUID) | (options->dev ? 0UL : MS_NODEV) |
           (options->exec ? 0UL : MS_NOEXEC) | (options->sync ? MS_SYNCHRONOUS : 0UL);
}

static void print_values(FILE *out, const struct mount_options *options,
                         const struct mount_options *usual)
{
    for (size_t i = 0; i < COUNT(quantities); i++) {
        uint64_t number;
        memcpy(&number, (const char *)options + quantities[i].field, sizeof number);
        if (memcmp(&number, (const char *)usual + quantities[i].field, sizeof number) != 0)
            fprintf(out, ",%s=%s", quantities[i].name, quantities[i].spell(number).text);
    }
    if (options->volume.kernel != usual->volume.kernel)
        fprintf(out, ",kernel=%s", kernels[options->volume.kernel]);
    if (options->volume.compression)
        fprintf(out, ",compress=zstd:%d", options->volume.compression);
    if (options->hook[0])
        fputs(",hook=", out);
    for (const char *at = options->hook; *at; at++)
        fprintf(out, "%s%c", strchr(",\\", *at) ? "\\" : "", *at);
}

char *options_format(const struct mount_options *options, bool root)
{
    struct mount_options usual;
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        return NULL;
    options_default(&usual, root);
    usual.foreground = options->foreground;
    usual.remount = options->remount;
    for (size_t i = 0; i < COUNT(switches); i++) {
        bool on = *(const bool *)((const char *)options + switches[i].field);
        const char *word = on ? switches[i].on : switches[i].off;
        if (word && on != *(const bool *)((const char *)&usual + switches[i].field))
            fprintf(out, ",%s", word);
    }
    if (options->volume.atime != usual.volume.atime)
        fprintf(out, ",%s", atimes[options->volume.atime].name);
    print_values(out, options, &usual);
    if (fclose(out) == 0)
        return length ? memmove(text, text + 1, length) : text;
    free(text);
    return NULL;
}
