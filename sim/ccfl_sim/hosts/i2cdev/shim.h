/* Preloaded into a program, the shim answers for /dev/i2c-N by asking the simulator.
 *
 * Opening the device opens an empty file instead. That file's offset holds the target address and
 * flags, so dup, fork and exec share them just as they would the kernel's. It is sealed, so a write
 * that gets past the shim fails, and is never lost.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The C library's own function of that name. */
#define REAL(name)                                    \
    ({                                                \
        static __typeof__(name) *real;                \
        real ? real : (real = dlsym(RTLD_NEXT, #name)); \
    })
#define INTERNAL __attribute__((visibility("hidden")))

enum { SET_UP = 101, AFTER_SET_UP }; /* The order of the constructors. */

INTERNAL int is_device(int fd);
/* What to open for `path`: the device's file, itself, or "" to hide it. */
INTERNAL const char *redirect(int at, const char *path, int follow);

static inline int fail(int code) {
    errno = code;
    return -1;
}
