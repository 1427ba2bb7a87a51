/* fsck.clrgc: its command line, and its exit codes. */
#include <inttypes.h>

#include "fs/control/escape.h"
#include "fs/control/source.h"
#include "fs/programs/program.h"
#include "fs/volume/check.h"

enum { /* as in fsck(8) */
    FSCK_CLEAN = 0,
    FSCK_MENDED = 1,
    FSCK_FAULTS_LEFT = 4,
    FSCK_FAILED = 8,
    FSCK_USAGE = 16,
};

static const struct program program = {
    "Usage: fsck.clrgc [-n|-y] DIR[:DIR...]|LABEL=NAME|UUID=ID\n"
    "\n"
    "Checks the labels, mirrors, metadata and shards of a volume that is not mounted.\n"
    "\n"
    "  -n      change nothing; this is the default\n"
    "  -y      mend what is safe to mend; adopt the trailing mirror if the others are gone\n"
    "  -a, -p  at boot: succeed at once, for mounting recovers from a crash\n"
    "  -f      with -a or -p: check and mend after all\n"
    "\n"
    "Exits with 0 if clean, 1 if all was mended, 4 if faults are left, 8 on an error.\n",
    FSCK_USAGE,
};

static const struct option long_flags[] = {PROGRAM_OPTIONS};

static void say(void *context, const char *finding)
{
    (void)context;
    escape_print(stdout, ESCAPE_TERMINAL, finding);
    putchar('\n');
}

static int check(const char *list, bool mend, bool adopt)
{
    struct volume_options options;
    struct directories directories = {0};
    struct check_report report = {0};
    struct problem why;
    volume_default_options(&options);
    options.read_only = !mend;
    options.auto_replace = false;
    options.adopt = adopt || !mend;
    int error = source_resolve(list, &directories, &options, &why);
    if (!error)
        error = check_volume(&options, say, NULL, &report, &why);
    paths_free_directories(&directories);
    if (error) {
        escape_complain("%s", why.text);
        return FSCK_FAILED;
    }

    if (report.found == 0)
        fputs("The volume is clean", stdout);
    else
        printf("Faults found: %" PRIu64 ", left: %" PRIu64, report.found, report.left);
    if (report.missing_members > 0)
        printf("; members missing: %u", report.missing_members);
    puts(".");
    return report.left > 0 ? FSCK_FAULTS_LEFT : report.found > 0 ? FSCK_MENDED : FSCK_CLEAN;
}

int main(int argc, char **argv)
{
    bool no = false, yes = false, at_boot = false, forced = false;
    int flag;
    while ((flag = program_next_flag(&program, argc, argv, "nyapfhV", long_flags)) != -1) {
        no |= flag == 'n';
        yes |= flag == 'y';
        at_boot |= flag == 'a' || flag == 'p';
        forced |= flag == 'f';
    }
    if (no && (yes || at_boot))
        program_misused(&program, "-n does not go with -y, -a or -p");
    if (argc - optind != 1)
        program_misused(&program, "name the directories in one argument, with colons between");
    if (at_boot && !forced && !yes)
        return FSCK_CLEAN;
    return check(argv[optind], yes || at_boot, yes);
}
