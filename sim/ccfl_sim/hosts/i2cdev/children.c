/* Keep the shim in a child whose environment was cleared, or it would see the real buses. */
#include "shim.h"

#include <spawn.h>
#include <stdarg.h>

enum { MOST_KEPT = 8 };

/* Our variables as the program was given them, each NAME=VALUE. */
static char *kept[MOST_KEPT];
static int kept_count;

__attribute__((constructor)) static void keep_variables(void) {
    for (char **each = environ; each && *each && kept_count < MOST_KEPT; each++)
        if (!strncmp(*each, "CCFL_I2C_", 9) || !strncmp(*each, "LD_PRELOAD=", 11))
            if ((kept[kept_count] = strdup(*each))) kept_count++;
}

static size_t length(char *const *given) {
    size_t count = 0;
    while (given && given[count]) count++;
    return count;
}

/* Whether `given` has a variable of that name, with any value. */
static int has(char *const *given, const char *variable) {
    for (; given && *given; given++)
        if (!strncmp(*given, variable, strcspn(variable, "=") + 1)) return 1;
    return 0;
}

static char **completed(char *const *given, char **whole) {
    size_t count = 0;
    for (; given && given[count]; count++) whole[count] = given[count];
    for (int n = 0; n < kept_count; n++)
        if (!has(given, kept[n])) whole[count++] = kept[n];
    whole[count] = NULL;
    return whole;
}

/* On the stack, since a child of vfork must not allocate. */
#define COMPLETED(given) \
    completed(given, __builtin_alloca((length(given) + MOST_KEPT + 1) * sizeof(char *)))

typedef char *const Words[];

int execve(const char *path, Words words, Words variables) {
    char **whole = COMPLETED(variables);
    return REAL(execve)(path, words, whole);
}

int execvpe(const char *name, Words words, Words variables) {
    char **whole = COMPLETED(variables);
    return REAL(execvpe)(name, words, whole);
}

int fexecve(int fd, Words words, Words variables) {
    char **whole = COMPLETED(variables);
    return REAL(fexecve)(fd, words, whole);
}

int execveat(int at, const char *path, Words words, Words variables, int flags) {
    char **whole = COMPLETED(variables);
    return REAL(execveat)(at, path, words, whole, flags);
}

int execv(const char *path, Words words) { return execve(path, words, environ); }
int execvp(const char *name, Words words) { return execvpe(name, words, environ); }

/* These take their words as arguments, up to a null. */
#define LISTED(name, exec, variables)                                       \
    int name(const char *path, const char *first, ...) {                    \
        va_list rest;                                                       \
        size_t count = 1;                                                   \
        va_start(rest, first);                                              \
        for (const char *word = first; word; word = va_arg(rest, char *))   \
            count++;                                                        \
        va_end(rest);                                                       \
        char *words[count];                                                 \
        va_start(rest, first);                                              \
        words[0] = (char *)first;                                           \
        for (size_t n = 1; n < count; n++) words[n] = va_arg(rest, char *); \
        char **given = variables;                                           \
        va_end(rest);                                                       \
        return exec(path, words, given);                                    \
    }
LISTED(execl, execve, environ)
LISTED(execlp, execvpe, environ)
LISTED(execle, execve, va_arg(rest, char **))

#define SPAWN(name)                                                                   \
    int name(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions, \
             const posix_spawnattr_t *attributes, Words words, Words variables) {     \
        char **whole = COMPLETED(variables);                                          \
        return REAL(name)(child, path, actions, attributes, words, whole);            \
    }
SPAWN(posix_spawn)
SPAWN(posix_spawnp)

/* The C library starts these shells by itself, so our variables go back into the program's own. */
static void restore_variables(void) {
    for (int n = 0; n < kept_count; n++)
        if (!has(environ, kept[n])) putenv(kept[n]);
}

int system(const char *command) {
    restore_variables();
    return REAL(system)(command);
}

FILE *popen(const char *command, const char *mode) {
    restore_variables();
    return REAL(popen)(command, mode);
}
