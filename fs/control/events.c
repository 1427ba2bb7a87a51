/* Queues events, logs them and runs the hook. */
#include "fs/control/events.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <time.h>

#include "fs/base/clock.h"
#include "fs/base/numbers.h"
#include "fs/control/child.h"
#include "fs/control/escape.h"

#define QUEUE_LENGTH 128
/* Checksum errors come in floods. They leave this much room for the rarer, graver events. */
#define QUEUE_RESERVE 96
#define HOOK_TIMEOUT_MS 30000
#define CLOSING_SECONDS 5
#define SHORTAGE_TRIES 300
#define SHORTAGE_PAUSE (100 * MILLISECOND)

static const int priorities[] = {
    [EVENT_MEMBER_LOST] = LOG_ERR,           [EVENT_MEMBER_ONLINE] = LOG_NOTICE,
    [EVENT_DIRECTORY_IGNORED] = LOG_WARNING, [EVENT_REPAIR_STARTED] = LOG_NOTICE,
    [EVENT_REPAIR_FINISHED] = LOG_NOTICE,    [EVENT_SCRUB_FINISHED] = LOG_NOTICE,
    [EVENT_CHECKSUM_ERROR] = LOG_WARNING,    [EVENT_DATA_LOST] = LOG_CRIT,
    [EVENT_NEARLY_FULL] = LOG_WARNING,       [EVENT_WRITES_STOPPED] = LOG_CRIT,
    [EVENT_WRITES_RESUMED] = LOG_NOTICE,     [EVENT_REPAIR_STALLED] = LOG_ERR,
    [EVENT_MEMBER_SPARED] = LOG_WARNING,     [EVENT_FORMAT_MIGRATED] = LOG_NOTICE,
    [EVENT_SCRUB_OVERDUE] = LOG_WARNING,
};

struct queued_event {
    enum event_kind kind;
    char member[IO_PATH_MAX], detail[IO_PATH_MAX];
};

struct outlet {
    const char *name;
    const char *mountpoint;
    void (*deliver)(const char *mountpoint, const char *target, const struct queued_event *event);
    pthread_t thread;
    bool started;

    pthread_mutex_t lock; /* guards the rest; nothing is taken under it */
    pthread_cond_t changed;
    char target[IO_PATH_MAX]; /* the hook; while it is empty, nothing is queued */
    time_t closes_at;         /* 0 until events_free() */
    size_t first, count, dropped;
    struct queued_event queue[QUEUE_LENGTH];
};

struct events {
    struct outlet outlets[2];
};

static void to_syslog(const char *mountpoint, const char *target, const struct queued_event *event)
{
    (void)target;
    char line[4 * IO_PATH_MAX];
    snprintf(line, sizeof line, "%s: %s%s%s%s%s", mountpoint, event_name(event->kind),
             event->member[0] ? ": " : "", event->member, event->detail[0] ? ": " : "",
             event->detail);
    char *safe = escape_copy(ESCAPE_TERMINAL, line);
    syslog(priorities[event->kind], "%s", safe ? safe : event_name(event->kind));
    free(safe);
}

/* The hook inherits neither the members' locks nor the daemon's treatment of signals. */
static int spawn_hook(const char *hook, char *const *environment, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_init(&actions);

    int error = posix_spawn_file_actions_addopen(&actions, 0, "/dev/null", O_RDONLY, 0);
    if (!error)
        error = posix_spawn_file_actions_addclosefrom_np(&actions, 3);
    if (!error)
        error = posix_spawn(child, hook, &actions, &attributes, (char *[]){(char *)hook, NULL},
                            environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return -error;
}

static bool is_shortage(int error)
{
    return error == -EAGAIN || error == -ENOMEM || error == -EMFILE || error == -ENFILE ||
           error == -EBADF; /* what posix_spawn() says of a descriptor above the limit */
}

static void to_hook(const char *mountpoint, const char *hook, const struct queued_event *event)
{
    char facts[4][IO_PATH_MAX + 32];
    snprintf(facts[0], sizeof facts[0], "CLRGC_EVENT=%s", event_name(event->kind));
    snprintf(facts[1], sizeof facts[1], "CLRGC_MOUNTPOINT=%s", mountpoint);
    snprintf(facts[2], sizeof facts[2], "CLRGC_MEMBER=%s", event->member);
    snprintf(facts[3], sizeof facts[3], "CLRGC_DETAIL=%s", event->detail);
    char path[] = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
    char *environment[] = {facts[0], facts[1], facts[2], facts[3], path, NULL};

    pid_t child = 0;
    int result = spawn_hook(hook, environment, &child);
    for (int tries = 0; is_shortage(result) && tries < SHORTAGE_TRIES; tries++) {
        clock_sleep(SHORTAGE_PAUSE);
        result = spawn_hook(hook, environment, &child);
    }
    if (result == 0)
        result = child_wait(child, HOOK_TIMEOUT_MS);
    if (result < 0)
        syslog(LOG_ERR, "the hook failed on %s: %s", event_name(event->kind), strerror(-result));
    else if (result > 0)
        syslog(LOG_ERR, "the hook exited with %d on %s", result, event_name(event->kind));
}

/* Returns false once the outlet is closed. */
static bool take_event(struct outlet *outlet, struct queued_event *event, char target[IO_PATH_MAX])
{
    pthread_mutex_lock(&outlet->lock);
    while (outlet->count == 0 && !outlet->closes_at)
        pthread_cond_wait(&outlet->changed, &outlet->lock);
    bool taken = outlet->count > 0 && (!outlet->closes_at || time(NULL) < outlet->closes_at);
    size_t dropped = outlet->dropped + (taken ? 0 : outlet->count);
    outlet->dropped = 0;
    memcpy(target, outlet->target, IO_PATH_MAX);
    if (taken) {
        *event = outlet->queue[outlet->first];
        outlet->first = (outlet->first + 1) % QUEUE_LENGTH;
        outlet->count--;
    }
    pthread_mutex_unlock(&outlet->lock);

    if (dropped > 0)
        syslog(LOG_WARNING, "%s was too slow, and missed %zu events", outlet->name, dropped);
    return taken;
}

static void *run_outlet(void *context)
{
    struct outlet *outlet = context;
    struct queued_event event;
    char target[IO_PATH_MAX];
    while (take_event(outlet, &event, target))
        if (*target)
            outlet->deliver(outlet->mountpoint, target, &event);
    return NULL;
}

struct events *events_new(const char *mountpoint, const char *hook)
{
    struct events *events = calloc(1, sizeof *events);
    if (!events)
        return NULL;

    for (size_t i = 0; i < COUNT(events->outlets); i++) {
        struct outlet *outlet = &events->outlets[i];
        outlet->name = i == 0 ? "syslog" : "the hook";
        outlet->deliver = i == 0 ? to_syslog : to_hook;
        outlet->mountpoint = mountpoint;
        snprintf(outlet->target, sizeof outlet->target, "%s", i == 0 ? outlet->name : hook);
        pthread_mutex_init(&outlet->lock, NULL);
        pthread_cond_init(&outlet->changed, NULL);
    }
    return events;
}

void events_post(void *context, const struct event *event)
{
    struct events *events = context;
    size_t room = QUEUE_LENGTH - (event->kind == EVENT_CHECKSUM_ERROR ? QUEUE_RESERVE : 0);
    for (size_t i = 0; i < COUNT(events->outlets); i++) {
        struct outlet *outlet = &events->outlets[i];
        pthread_mutex_lock(&outlet->lock);
        if (outlet->count < room && outlet->target[0]) {
            size_t last = (outlet->first + outlet->count++) % QUEUE_LENGTH;
            struct queued_event *queued = &outlet->queue[last];
            queued->kind = event->kind;
            snprintf(queued->member, IO_PATH_MAX, "%s", event->member ? event->member : "");
            snprintf(queued->detail, IO_PATH_MAX, "%s", event->detail ? event->detail : "");
            pthread_cond_signal(&outlet->changed);
        } else {
            outlet->dropped += outlet->target[0] != '\0';
        }
        pthread_mutex_unlock(&outlet->lock);
    }
}

void events_set_hook(struct events *events, const char *hook)
{
    struct outlet *outlet = &events->outlets[1];
    pthread_mutex_lock(&outlet->lock);
    snprintf(outlet->target, sizeof outlet->target, "%s", hook);
    pthread_mutex_unlock(&outlet->lock);
}

int events_start(struct events *events)
{
    for (size_t i = 0; i < COUNT(events->outlets); i++) {
        struct outlet *outlet = &events->outlets[i];
        int error = pthread_create(&outlet->thread, NULL, run_outlet, outlet);
        if (error)
            return -error;
        outlet->started = true;
    }
    return 0;
}

void events_free(struct events *events)
{
    for (size_t i = 0; events && i < COUNT(events->outlets); i++) {
        struct outlet *outlet = &events->outlets[i];
        pthread_mutex_lock(&outlet->lock);
        outlet->closes_at = time(NULL) + CLOSING_SECONDS;
        pthread_cond_signal(&outlet->changed);
        pthread_mutex_unlock(&outlet->lock);
        if (outlet->started)
            pthread_join(outlet->thread, NULL);
        else
            run_outlet(outlet);
        pthread_cond_destroy(&outlet->changed);
        pthread_mutex_destroy(&outlet->lock);
    }
    free(events);
}
