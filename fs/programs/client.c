/* Sends a request to a mounted volume, and collects the reply. */
#include "fs/programs/client.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fs/control/child.h"
#include "fs/control/flush.h"
#include "fs/control/report.h"

#define MAX_REPLY_BYTES (64U << 20)

int client_become_owner(const struct mount_entry *mount, struct problem *why)
{
    if (geteuid() != 0 || mount->uid == 0)
        return 0;
    const struct passwd *user = getpwuid(mount->uid);
    if ((user ? initgroups(user->pw_name, mount->gid) : setgroups(0, NULL)) || setgid(mount->gid) ||
        setuid(mount->uid))
        return problem_set(why, -errno, "cannot become user %u, who mounted %s: %s", mount->uid,
                           mount->target, strerror(errno));
    return 0;
}

static int fetch_reply(int root, const struct message *message, json_t **reply)
{
    struct message_page page = {0};
    page.length = message_encode(message, page.bytes);
    if (ioctl(root, MESSAGE_IOCTL, &page))
        return -errno;
    uint32_t total = page.total, have = 0;
    if (total == 0 || total > MAX_REPLY_BYTES)
        return -EPROTO;
    char *text = malloc(total);
    int error = text ? 0 : -ENOMEM;
    while (!error) {
        if (page.length == 0 || page.length > sizeof page.bytes || page.length > total - have) {
            error = -EPROTO;
            break;
        }
        memcpy(text + have, page.bytes, page.length);
        have += page.length;
        if (have == total) {
            *reply = json_loadb(text, total, 0, NULL);
            error = *reply ? 0 : -EPROTO;
            break;
        }
        page.length = 0;
        page.offset = have;
        error = ioctl(root, MESSAGE_IOCTL, &page) ? -errno : 0;
    }
    free(text);
    return error;
}

static int explain(const struct mount_entry *mount, int error, struct problem *why)
{
    if (error == -ENOTCONN || error == -ECONNABORTED)
        return problem_set(why, -ENOTCONN, "the daemon of %s is gone", mount->target);
    if (error == -ENOTTY || error == -ENOTDIR)
        return problem_set(why, -ENOTTY, "%s is not the root of a mounted volume", mount->target);
    return problem_set(why, error, "%s: %s", mount->target, strerror(-error));
}

static int ask(const struct mount_entry *mount, const struct message *message, bool flush,
               json_t **reply, struct problem *why)
{
    *reply = NULL;
    int root = open(mount->target, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (root < 0)
        return explain(mount, -errno, why);
    int flush_error = flush ? flush_mount(root) : 0;
    int error = fetch_reply(root, message, reply);
    close(root);
    if (error)
        return explain(mount, error, why);
    if (report_get(*reply, "error"))
        return problem_set(why, -EIO, "%s", report_text(*reply, "error"));
    if (flush_error)
        return problem_set(why, -EIO, "some cached writes were lost: %s", strerror(-flush_error));
    return 0;
}

int client_ask(const struct mount_entry *mount, const struct message *message, json_t **reply,
               struct problem *why)
{
    return ask(mount, message, false, reply, why);
}

/* The answer is the report, or the reason why there is none. */
static int write_status(const void *mount, FILE *answer)
{
    json_t *report;
    struct problem why;
    if (client_become_owner(mount, &why) ||
        client_ask(mount, &(struct message){.verb = MESSAGE_STATUS}, &report, &why)) {
        fputs(why.text, answer);
        return -EIO;
    }
    return json_dumpf(report, answer, JSON_COMPACT) ? -ENOMEM : 0;
}

int client_status_within(const struct mount_entry *mount, uint64_t timeout_ms, json_t **report,
                         struct problem *why)
{
    char *answer;
    int error = child_run(write_status, mount, timeout_ms, &answer);
    *report = error ? NULL : json_loads(answer, 0, NULL);
    if (error == -ETIMEDOUT)
        problem_set(why, error, "the daemon of %s does not answer", mount->target);
    else if (error == -EIO && answer)
        problem_set(why, error, "%s", answer);
    else if (!*report)
        error = explain(mount, error ? error : -ENOMEM, why);
    free(answer);
    return error;
}

int client_flush_and_ask(const struct mount_entry *mount, const struct message *message,
                         json_t **reply, struct problem *why)
{
    return ask(mount, message, true, reply, why);
}

int client_sync(const struct mount_entry *mount, json_t **reply, struct problem *why)
{
    return ask(mount, &(struct message){.verb = MESSAGE_SYNC}, true, reply, why);
}
