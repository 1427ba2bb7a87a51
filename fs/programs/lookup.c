/* Asks every daemon, and gives up on those that hang. */
#include "fs/programs/lookup.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "fs/control/report.h"
#include "fs/control/source.h"
#include "fs/control/suggest.h"
#include "fs/programs/client.h"

struct listing {
    json_t *reports;
    uint64_t timeout_ms;
};

static int add_report(void *context, const struct mount_entry *entry, dev_t device)
{
    (void)device;
    const struct listing *listing = context;
    json_t *report;
    struct problem why;
    if (client_status_within(entry, listing->timeout_ms, &report, &why))
        report = json_pack("{so}", "error", report_string(why.text));
    json_object_set_new(report, "mountpoint", report_string(entry->target));
    return json_array_append_new(listing->reports, report) ? -ENOMEM : 0;
}

json_t *lookup_all(uint64_t timeout_ms, struct problem *why)
{
    struct listing listing = {json_array(), timeout_ms};
    int error = listing.reports ? mounts_list(add_report, &listing) : -ENOMEM;
    if (!error)
        return listing.reports;
    problem_set(why, error, "cannot list the mounts: %s", strerror(-error));
    json_decref(listing.reports);
    return NULL;
}

struct holder {
    dev_t device;
    struct mount_entry *mount;
};

static int take_if_holder(void *context, const struct mount_entry *entry, dev_t device)
{
    const struct holder *holder = context;
    if (device == holder->device)
        *holder->mount = *entry;
    return device == holder->device;
}

static bool find_holder(const char *path, struct mount_entry *mount)
{
    struct holder holder = {.mount = mount};
    return *path && !mounts_device(path, &holder.device) &&
           mounts_list(take_if_holder, &holder) > 0;
}

static bool is_named(json_t *report, const char *word)
{
    char *label = report_bytes(report, "label"), as_id[64];
    snprintf(as_id, sizeof as_id, "UUID=%s", word);
    bool named = label && ((*label && strcmp(label, word) == 0) ||
                           source_tag_fits(word, label, report_text(report, "id")) ||
                           source_tag_fits(as_id, "", report_text(report, "id")));
    free(label);
    return named;
}

static int explain_absence(const char *word, json_t *reports, struct problem *why)
{
    struct suggestion suggestion = {.typed = word, .length = strlen(word)};
    problem_set(why, 0, "no clrgc volume is mounted at %s, and none that is mounted has that label",
                word);
    for (size_t i = 0; i < json_array_size(reports); i++) {
        json_t *report = json_array_get(reports, i);
        if (report_get(report, "error"))
            problem_append(why, "; %s", report_text(report, "error"));
        else if (*report_text(report, "label"))
            suggest_offer(&suggestion, report_text(report, "label"));
    }
    suggest_append(&suggestion, why);
    return -ENOENT;
}

/* With `taken`, *mount is the volume that holds a path of that name. */
static int find_named(const char *word, json_t *reports, bool taken, struct mount_entry *mount,
                      struct problem *why)
{
    int error = 0;
    for (size_t i = 0; !error && i < json_array_size(reports); i++) {
        char *target = is_named(json_array_get(reports, i), word)
                           ? report_bytes(json_array_get(reports, i), "mountpoint")
                           : NULL;
        if (target && taken && strcmp(target, mount->target) != 0)
            error = problem_set(why, -ENOTUNIQ,
                                "%s may mean the volume at %s or that at %s: name the mount point",
                                word, mount->target, target);
        else if (target)
            error = mounts_find(target, mount, why);
        taken |= target != NULL;
        free(target);
    }
    return error || taken ? error : explain_absence(word, reports, why);
}

int lookup_volume(const char *word, struct mount_entry *mount, struct problem *why)
{
    int error = mounts_find(word, mount, why);
    if (!error) {
        /* It may be a bind mount of a part of the volume. */
        struct mount_identity found = {0};
        if (!mounts_identify(AT_FDCWD, mount->target, &found) && found.inode > FILES_ROOT)
            find_holder(word, mount);
        return 0;
    }
    bool inside = find_holder(word, mount);
    if ((strchr(word, '/') && !source_is_tag(word)) || !word[strspn(word, ".")])
        return inside ? 0 : error;
    json_t *reports = lookup_all(LOOKUP_TIMEOUT_MS, why);
    error = reports ? find_named(word, reports, inside, mount, why) : -EIO;
    json_decref(reports);
    return error;
}
