/* Encodes and checks requests to the daemon. */
#include "fs/control/message.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/layout.h"
#include <inttypes.h>
#include <stdlib.h>

#define MAX_WORDS 6
#define FORCE_WORD "--force"

static const struct {
    const char *name;
    size_t least, most; /* arguments */
    bool takes_id;      /* as its first argument */
    bool takes_force;   /* as a word after the arguments */
} verbs[] = {
    [MESSAGE_STATUS] = {"status", 0, 0},
    [MESSAGE_LOOK] = {"look", 0, 0},
    [MESSAGE_SYNC] = {"sync", 0, 0},
    [MESSAGE_SCRUB] = {"scrub", 0, 0},
    [MESSAGE_COMPACT] = {"compact", 0, 0},
    [MESSAGE_ADD] = {"add", 1, 1, .takes_force = true},
    [MESSAGE_REMOVE] = {"remove", 1, 1, .takes_id = true},
    [MESSAGE_REPLACE] = {"replace", 1, 2, .takes_id = true, .takes_force = true},
    [MESSAGE_CONVERT] = {"convert", 4, 4},
    [MESSAGE_ADD_METADATA] = {"add-metadata", 1, 1},
    [MESSAGE_RECOMPRESS] = {"recompress", 0, 0},
    [MESSAGE_CHECK_ADD] = {"check-add", 1, 1, .takes_force = true},
    [MESSAGE_HISTORY] = {"history", 0, 0},
    [MESSAGE_PAUSE] = {"pause", 0, 1},
    [MESSAGE_RESUME] = {"resume", 0, 1},
    [MESSAGE_CANCEL] = {"cancel", 0, 1},
    [MESSAGE_SET] = {"set", 1, 1},
    [MESSAGE_REMOUNT] = {"remount", 1, 1},
    [MESSAGE_SNAPSHOTS] = {"snapshots", 0, 0},
    [MESSAGE_SNAPSHOT_CREATE] = {"snapshot-create", 1, 1},
    [MESSAGE_SNAPSHOT_DELETE] = {"snapshot-delete", 1, 1},
    [MESSAGE_SNAPSHOT_ROLLBACK] = {"snapshot-rollback", 1, 1},
    [MESSAGE_SNAPSHOT_DIFF] = {"snapshot-diff", 4, 5},
    [MESSAGE_SCHEDULE] = {"schedule", PERIODS, PERIODS},
};

bool message_is_member_id(const char *word)
{
    size_t digits = strspn(word, "0123456789abcdef");
    return digits == VOLUME_MEMBER_ID_DIGITS && word[digits] == '\0';
}

static char *put_word(char *at, const char *word)
{
    return word ? stpcpy(at, word) + 1 : at;
}

static char *put_number(char *at, uint64_t number)
{
    return at + sprintf(at, "%" PRIu64, number) + 1;
}

uint32_t message_encode(const struct message *message, char *bytes)
{
    char *at = put_word(bytes, verbs[message->verb].name);
    at = put_word(put_word(at, message->path), message->new_path);
    at = put_word(at, message->force ? FORCE_WORD : NULL);
    if (message->verb == MESSAGE_CONVERT) {
        const struct clrgc_layout *layout = &message->layout;
        at = put_word(at, clrgc_family_name(layout->family));
        at = put_number(put_number(put_number(at, layout->n), layout->k), layout->d);
    }
    if (message->verb == MESSAGE_SNAPSHOT_DIFF)
        at = put_number(put_number(put_number(at, message->place.inode), message->place.stage),
                        message->place.cookie);
    for (size_t i = 0; message->verb == MESSAGE_SCHEDULE && i < PERIODS; i++)
        at = put_number(at, message->schedule.kept[i]);
    at = put_word(put_word(at, message->name), message->new_name);
    return (uint32_t)(at - bytes);
}

static bool read_number(const char *word, uint64_t most, uint64_t *number)
{
    *number = strtoull(word, NULL, 10);
    return *word && !word[strspn(word, "0123456789")] && *number <= most;
}

static bool decode_of_snapshots(const char **arguments, size_t count, struct message *message)
{
    struct diff_place *place = &message->place;
    uint64_t number;
    if (message->verb == MESSAGE_SCHEDULE) {
        for (size_t i = 0; i < count; i++) {
            if (!read_number(arguments[i], MESSAGE_UNCHANGED, &number))
                return false;
            message->schedule.kept[i] = (unsigned)number;
        }
        return true;
    }
    uint64_t *numbers[] = {&place->inode, &place->stage, &place->cookie};
    size_t first_name = message->verb == MESSAGE_SNAPSHOT_DIFF ? COUNT(numbers) : 0;
    for (size_t i = 0; i < count; i++) {
        if (i < first_name ? !read_number(arguments[i], INT64_MAX, numbers[i])
                           : strlen(arguments[i]) >= IO_PATH_MAX)
            return false;
        if (i >= first_name)
            *(i == first_name ? &message->name : &message->new_name) = arguments[i];
    }
    return !files_is_past(place->inode);
}

static int decode_arguments(const char **arguments, size_t count, struct message *message,
                            struct problem *why)
{
    int error = 0;
    if (message->verb >= MESSAGE_SNAPSHOT_CREATE)
        return decode_of_snapshots(arguments, count, message)
                   ? 0
                   : problem_set(why, -EINVAL, "a number or a name in the request is bad");
    for (size_t i = 0; !error && i < count; i++) {
        if (message->verb == MESSAGE_CONVERT)
            error = layout_parse_flag(&message->layout, "cnkd"[i], arguments[i], why);
        else if (message->verb >= MESSAGE_PAUSE && strlen(arguments[i]) <= MESSAGE_MAX_LIST)
            message->name = arguments[i];
        else if (i == 0 && verbs[message->verb].takes_id && message_is_member_id(arguments[i]))
            message->path = arguments[i];
        else if (arguments[i][0] != '/' || strlen(arguments[i]) >= IO_PATH_MAX)
            error = problem_set(why, -EINVAL, "a path in the request is relative or too long");
        else
            *(i == 0 ? &message->path : &message->new_path) = arguments[i];
    }
    return error;
}

int message_decode(const char *bytes, size_t length, struct message *message, struct problem *why)
{
    if (length == 0 || bytes[length - 1] != '\0')
        return problem_set(why, -EINVAL, "the request is cut short");
    const char *words[MAX_WORDS];
    size_t count = 0, at = 0;
    do {
        if (count == MAX_WORDS)
            return problem_set(why, -EINVAL, "the request has too many words");
        words[count++] = bytes + at;
        at += strlen(bytes + at) + 1;
    } while (at < length);

    for (size_t verb = 0; verb < COUNT(verbs); verb++) {
        if (strcmp(words[0], verbs[verb].name) != 0)
            continue;
        bool force =
            verbs[verb].takes_force && count > 1 && strcmp(words[count - 1], FORCE_WORD) == 0;
        if (force)
            count--;
        if (count - 1 < verbs[verb].least || count - 1 > verbs[verb].most)
            return problem_set(why, -EINVAL, "%s has the wrong number of arguments", words[0]);
        *message = (struct message){.verb = (enum message_verb)verb, .force = force};
        return decode_arguments(words + 1, count - 1, message, why);
    }
    return problem_set(why, -EINVAL, "the daemon does not know the request '%.40s'", words[0]);
}

void message_describe(const char *bytes, size_t length, const char **verb, char *arguments,
                      size_t size)
{
    size_t used = 0;
    *verb = bytes;
    for (size_t at = strlen(bytes) + 1; at + 1 < length && used + 1 < size; at++)
        arguments[used++] = (char)(bytes[at] ? bytes[at] : ' ');
    arguments[used] = '\0';
}
