/* Uses the bus in argv[1] as C programs do, and prints what came of each way. */
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <linux/i2c-dev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { CHIP = 0x2C, NOBODY = 0x50, SCRATCH = 5 };

static int stored(const char *path) {
    unsigned char byte = SCRATCH;
    int fd = open(path, O_RDWR);
    ioctl(fd, I2C_SLAVE, CHIP);
    return write(fd, &byte, 1) == 1 && read(fd, &byte, 1) == 1 ? byte : -1;
}

static void by_stream(const char *way, FILE *stream, int address, const char *path, char value) {
    char bytes[] = {SCRATCH, value};
    ioctl(fileno(stream), I2C_SLAVE, address);
    int done = fwrite(bytes, 1, 2, stream) == 2 && !fflush(stream);
    fclose(stream);
    printf("%s %s %d\n", way, done ? "ok" : "fails", stored(path));
}

static int is_bus(const struct dirent *entry) { return !strncmp(entry->d_name, "i2c-", 4); }

int main(int count, char **words) {
    const char *path = words[1], *folder = dirname(strdup(path));
    by_stream("fopen", fopen(path, "r+"), CHIP, path, 1);
    by_stream("append", fopen(path, "a"), CHIP, path, 2);
    by_stream("fdopen", fdopen(open(path, O_WRONLY), "w"), CHIP, path, 3);
    FILE *unbuffered = fdopen(creat(path, 0600), "w");
    setvbuf(unbuffered, NULL, _IONBF, 0);
    by_stream("unbuffered", unbuffered, CHIP, path, 4);
    by_stream("unanswered", fopen(path, "w"), NOBODY, path, 5);
    by_stream("freopen", freopen(path, "w", stdin), CHIP, path, 6);
    FILE *moved = freopen("elsewhere", "w", fopen(path, "w"));
    printf("moved %d\n", fputs("text", moved) >= 0 && !fclose(moved));

    char pattern[4096];
    glob_t globbed;
    struct dirent **scanned;
    snprintf(pattern, sizeof pattern, "%s/i2c-*", folder);
    if (glob(pattern, 0, NULL, &globbed)) return 1;
    int found = scandir(folder, &scanned, is_bus, alphasort);
    printf("glob %zu %s\n", globbed.gl_pathc, basename(globbed.gl_pathv[0]));
    printf("scandir %d %s\n", found, scanned[0]->d_name);
    printf("realpath %d\n", !strcmp(canonicalize_file_name(path), path));
}
