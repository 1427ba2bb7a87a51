/* Turns mount.clrgc into a daemon. */
#ifndef FS_PROGRAMS_DAEMON_H
#define FS_PROGRAMS_DAEMON_H

/* Sets the limits and the allocator's behaviour that a long-lived process needs. */
void daemon_tune(void);

/*
 * Forks. The child gets 0 and keeps the terminal, so that it can say why it fails. The parent gets
 * 1 once the child calls daemon_ready(), and -ECHILD if the child ends first.
 */
int daemon_fork(void);
void daemon_ready(void);

#endif
