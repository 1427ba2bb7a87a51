/* edit MEMBER:MEMBER... SQL: commits a statement to an unmounted volume, which must change a row.
 */
#include <stdio.h>

#include "fs/volume/private.h"
#include "meta/query.h"

int main(int argc, char **argv)
{
    const char *paths[VOLUME_MAX_MEMBERS];
    struct volume_options options;
    struct volume *volume;
    struct problem why = {"usage: edit MEMBERS SQL"};
    struct meta *meta;
    volume_default_options(&options);
    options.paths = paths;
    while (argc == 3 && options.path_count < COUNT(paths) &&
           (paths[options.path_count] = strsep(&argv[1], ":")))
        options.path_count++;
    if (argc != 3 || volume_open(&options, &volume, &why) ||
        journal_begin(volume->journal, ACCESS_GROW, &meta)) {
        fprintf(stderr, "%s\n", why.text);
        return 2;
    }
    int changed = journal_end(volume->journal, query_change(meta, QUERY(meta, argv[2], 0)));
    return volume_close(volume) || changed <= 0;
}
