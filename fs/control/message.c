/* Encodes and checks requests to the daemon. */
#include "fs/control/message.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fs/base/numbers.h"
#include "fs/control/layout.h"

#define MAX_WORDS 5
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

uint32_t message_encode(const struct message *message, char *bytes)
{
    char *at = put_word(bytes, verbs[message->verb].name);
    at = put_word(put_word(at, message->path), message->new_path);
    at = put_word(at, message->force ? FORCE_WORD : NULL);
    if (message->verb == MESSAGE_CONVERT) {
        const struct clrgc_layout *layout = &message->layout;
        at = put_word(at, clrgc_family_name(layout->family));
        at += sprintf(at, "%u%c%u%c%u", layout->n, 0, layout->k, 0, layout->d) + 1;
    }
    return (uint32_t)(at - bytes);
}

static int decode_arguments(const char **arguments, size_t count, struct message *message,
                            struct problem *why)
{
    int error = 0;
    for (size_t i = 0; !error && i < count; i++) {
        if (message->verb == MESSAGE_CONVERT)
            error = layout_parse_flag(&message->layout, "cnkd"[i], arguments[i], why);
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
