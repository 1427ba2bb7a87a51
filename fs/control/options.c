/* Parses mount options. */
#include "fs/control/options.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/units.h"

#define FIELD(name) offsetof(struct mount_options, name)

static const struct {
    const char *on, *off;
    size_t field;
} switches[] = {
    {"ro", "rw", FIELD(volume.read_only)},
    {"rescue", NULL, FIELD(volume.rescue)},
    {"autoreplace", "noautoreplace", FIELD(volume.auto_replace)},
    {"atime", "noatime", FIELD(volume.relative_atime)},
    {"relatime", NULL, FIELD(volume.relative_atime)},
    {"foreground", NULL, FIELD(foreground)},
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
    size_t field;
    bool (*parse)(const char *text, uint64_t *value);
    uint64_t least;
    const char *wanted;
} quantities[] = {
    {"memory", FIELD(volume.memory), units_parse_size, VOLUME_MIN_MEMORY, "a size of 64M or more"},
    {"repair_rate", FIELD(volume.repair_rate), units_parse_size, 0, "bytes a second, such as 50M"},
    {"hang_timeout", FIELD(volume.hang_ms), units_parse_duration, 100, "a time of 100ms or more"},
    {"spare_after", FIELD(volume.spare_ms), units_parse_duration, 0, "a time, such as 90 or 12h"},
};

/* These are meant for mount(8) or systemd, or ask for what is so anyway. */
static const char *const ignored[] = {
    "",           "defaults",   "auto",       "noauto",        "nofail",
    "_netdev",    "user",       "user=*",     "nouser",        "users",
    "owner",      "group",      "comment=*",  "[xX]-*",        "silent",
    "loud",       "nodiratime", "diratime",   "lazytime",      "nolazytime",
    "norelatime", "nomand",     "noiversion", "nostrictatime", "default_permissions",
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

static bool parse_compression(const char *text, int *level)
{
    unsigned number = VOLUME_USUAL_COMPRESSION;
    if (strcmp(text, "no") == 0 || strcmp(text, "none") == 0 || strcmp(text, "off") == 0)
        number = 0;
    else if (*text && strcmp(text, "zstd") != 0 &&
             (strncmp(text, "zstd:", strlen("zstd:")) != 0 ||
              !units_parse_count(text + strlen("zstd:"), &number)))
        return false;
    *level = (int)number;
    return number <= VOLUME_MAX_COMPRESSION;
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
        if (*value != '/')
            return bad_value(option, "the absolute path of a program", why);
        snprintf(options->hook, sizeof options->hook, "%s", value);
        return 0;
    }
    value = value_of(option, "kernel");
    if (value) {
        static const char *const names[] = {[CLRGC_KERNEL_AUTO] = "auto",
                                            [CLRGC_KERNEL_ISAL] = "isal",
                                            [CLRGC_KERNEL_GFNI] = "gfni"};
        for (size_t i = 0; i < COUNT(names); i++) {
            if (strcmp(value, names[i]) == 0) {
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
    if (strcmp(option, "remount") == 0)
        return problem_set(why, -ENOTSUP, "remount is not supported: unmount, then mount again");
    return problem_set(why, -ENOENT, "unknown option '%s'", option);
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
