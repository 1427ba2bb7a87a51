/* The reason for a refusal, in words for the user. */
#ifndef FS_BASE_PROBLEM_H
#define FS_BASE_PROBLEM_H

struct problem {
    char text[4096];
};

/* Returns `error`, so that one statement explains and fails. */
int problem_set(struct problem *problem, int error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void problem_append(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
