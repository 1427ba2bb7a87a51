/* What holds a member, in the words of the system. Each may be empty. */
#ifndef FS_BASE_HARDWARE_H
#define FS_BASE_HARDWARE_H

#define HARDWARE_TEXT_MAX 128 /* with the final NUL */

struct hardware {
    char device[HARDWARE_TEXT_MAX], model[HARDWARE_TEXT_MAX], serial[HARDWARE_TEXT_MAX];
};

#endif
