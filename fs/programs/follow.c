/* Polls a volume until its work is done. */
#include "fs/programs/follow.h"

#include <errno.h>
#include <poll.h>

#include "fs/base/clock.h"
#include "fs/programs/render.h"

#define FIRST_PAUSE_MS 10
#define LONGEST_PAUSE_MS 100
#define FIRST_LINE (500 * MILLISECOND)
#define LINE_EVERY (10 * SECOND)
#define BAR_WIDTH 20

struct follower {
    const struct mount_entry *mount;
    bool terminal;
    int pause_ms;
    uint64_t next_line;
};

static struct follower follower_of(const struct mount_entry *mount)
{
    return (struct follower){mount, page_is_terminal(stdout), FIRST_PAUSE_MS,
                             clock_now() + FIRST_LINE};
}

/* The most urgent task that has work left, or TASK_KINDS. */
static enum task_kind busy_task(json_t *report)
{
    enum task_kind kind = 0;
    while (kind < TASK_KINDS && !report_flag(report_task(report, kind), "active"))
        kind++;
    return kind;
}

static void print_activity(json_t *report, enum task_kind kind, bool bar)
{
    if (kind == TASK_KINDS) {
        fputs(report_flag(report, "settled") ? "waiting for a member or for room: see clrgc status"
              : report_number(report, "snapshots.deleting") ||
                      report_flag(report, "snapshots.rolling_back")
                  ? "working on snapshots"
                  : "checking the members",
              stdout);
        return;
    }
    json_t *task = report_task(report, kind);
    printf("%s: ", report_tasks[kind]);
    if (bar) {
        putchar('[');
        for (unsigned cell = 0; cell < BAR_WIDTH; cell++)
            putchar(cell < render_percent(task) * BAR_WIDTH / 100 ? '#' : '.');
        fputs("] ", stdout);
    }
    render_progress(stdout, task);
}

static void show(struct follower *follower, json_t *report, enum task_kind kind)
{
    if (follower->terminal) {
        putchar('\r');
        print_activity(report, kind, true);
        fputs("\033[K", stdout);
    } else if (clock_now() >= follower->next_line) {
        print_activity(report, kind, false);
        putchar('\n');
        follower->next_line = clock_now() + LINE_EVERY;
    }
    fflush(stdout);
}

static int finish(const struct follower *follower, int error)
{
    if (follower->terminal)
        fputs("\r\033[K", stdout);
    return error;
}

static int refresh(const struct follower *follower, enum message_verb verb, json_t **report,
                   struct problem *why)
{
    json_decref(*report);
    return client_ask(follower->mount, &(struct message){.verb = verb}, report, why);
}

static int poll_again(struct follower *follower, json_t **report, struct problem *why)
{
    poll(NULL, 0, follower->pause_ms);
    if (follower->pause_ms < LONGEST_PAUSE_MS)
        follower->pause_ms += FIRST_PAUSE_MS;
    return refresh(follower, MESSAGE_STATUS, report, why);
}

static bool healing_is_over(json_t *report)
{
    return report_state_is(report, STATUS_FAILED) ||
           (report_flag(report, "settled") && report_verdict(report) != REPORT_REDUCED);
}

int follow_healing(const struct mount_entry *mount, uint64_t timeout_ms, json_t **report,
                   struct problem *why)
{
    struct follower follower = follower_of(mount);
    uint64_t start = clock_now();
    *report = NULL;
    int error = refresh(&follower, MESSAGE_LOOK, report, why);
    while (!error && !healing_is_over(*report)) {
        if ((clock_now() - start) / MILLISECOND >= timeout_ms)
            return finish(&follower, -ETIMEDOUT);
        show(&follower, *report, busy_task(*report));
        error = poll_again(&follower, report, why);
        if (!error && healing_is_over(*report))
            error = refresh(&follower, MESSAGE_LOOK, report, why);
    }
    return finish(&follower, error);
}

static int check_progress(json_t *report, const char *work, struct problem *why)
{
    if (!report_state_is(report, STATUS_FAILED) && !report_state_is(report, STATUS_READ_ONLY))
        return 0;
    return problem_set(why, -EROFS, "%s cannot go on: the volume is %s: %s", work,
                       report_text(report, "state"), report_text(report, "reason"));
}

int follow_task(const struct mount_entry *mount, enum task_kind kind, json_t **report,
                struct problem *why)
{
    struct follower follower = follower_of(mount);
    int error = 0;
    while (!error && report_flag(report_task(*report, kind), "active") &&
           !(error = check_progress(*report, report_tasks[kind], why))) {
        show(&follower, *report, kind);
        error = poll_again(&follower, report, why);
    }
    return finish(&follower, error);
}

int follow_deletion(const struct mount_entry *mount, json_t **report, struct problem *why)
{
    struct follower follower = follower_of(mount);
    int error = 0;
    /* Beside a rollback that lacks room, the volume is called read-only and still deletes. */
    while (!error && report_number(*report, "snapshots.deleting") &&
           (report_flag(*report, "snapshots.rolling_back")
                ? !report_flag(*report, "settled")
                : !(error = check_progress(*report, "freeing its space", why))))
        error = poll_again(&follower, report, why);
    return error;
}

int follow_remount(const struct mount_entry *mount, json_t **report, struct problem *why)
{
    struct follower follower = follower_of(mount);
    int error = 0;
    while (!error && report_flag(*report, "remounting"))
        error = poll_again(&follower, report, why);
    const char *failure = error ? "" : report_text(*report, "remount_error");
    return *failure ? problem_set(why, -EIO, "%s", failure) : error;
}
