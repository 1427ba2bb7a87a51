/* What every subcommand of clrgc is given, and how it ends. */
#ifndef FS_PROGRAMS_COMMAND_LINE_H
#define FS_PROGRAMS_COMMAND_LINE_H

#include "fs/programs/client.h"

struct command_line {
    struct mount_entry mount;                    /* all zeros if the command takes none */
    size_t count;                                /* of the words after the volume */
    char **words;                                /* as they were typed */
    char paths[VOLUME_MAX_MEMBERS][IO_PATH_MAX]; /* absolute, where they are paths */
    bool json, force, metadata, recompress, dry_run;
    uint64_t timeout_ms;        /* FOLLOW_FOREVER if none was given */
    struct clrgc_layout layout; /* 0 for what was not given */
    struct schedule schedule;   /* MESSAGE_UNCHANGED for that */
};

/* A request that has no argument. */
int command_ask(const struct command_line *line, enum message_verb verb, json_t **report,
                struct problem *why);

/* Frees the report, and gives the exit code: `code`, unless there is an error to show. */
int command_conclude(json_t *report, int error, const struct problem *why, int code);

void command_print_json(json_t *value);

/* The sentence, and the command that waits for the end. */
void command_print_started(const struct command_line *line, const char *sentence);

#endif
