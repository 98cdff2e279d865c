/* Keep the shim in a child whose environment was cleared, or it would see the real buses. */
#include "shim.h"

#include <spawn.h>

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

static char **completed(char *const *given, char **whole) {
    size_t count = 0;
    for (; given && given[count]; count++) whole[count] = given[count];
    for (int n = 0; n < kept_count; n++) {
        size_t name = strcspn(kept[n], "=") + 1, at = 0;
        while (at < count && strncmp(whole[at], kept[n], name)) at++;
        if (at == count) whole[count++] = kept[n];
    }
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

int execv(const char *path, Words words) { return execve(path, words, environ); }
int execvp(const char *name, Words words) { return execvpe(name, words, environ); }

#define SPAWN(name)                                                                   \
    int name(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions, \
             const posix_spawnattr_t *attributes, Words words, Words variables) {     \
        char **whole = COMPLETED(variables);                                          \
        return REAL(name)(child, path, actions, attributes, words, whole);            \
    }
SPAWN(posix_spawn)
SPAWN(posix_spawnp)
