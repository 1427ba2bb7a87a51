/* store FILE: puts "stored" at its start through a shared mapping, says so, and waits to be killed.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    static const char text[6] = "stored";
    char *bytes = argc == 2 ? mmap(NULL, sizeof text, PROT_READ | PROT_WRITE, MAP_SHARED,
                                   open(argv[1], O_RDWR), 0)
                            : MAP_FAILED;
    if (bytes == MAP_FAILED) {
        perror("store");
        return 1;
    }
    memcpy(bytes, text, sizeof text);
    dprintf(STDOUT_FILENO, "done\n");
    sleep(120);
    return 0;
}
