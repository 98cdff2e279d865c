/* Make the device appear among the machine's nodes, and every real I2C bus disappear. */
#include "shim.h"

#include <dirent.h>
#include <glob.h>
#include <limits.h>
#include <spawn.h>
#include <stdarg.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

enum { I2C_MAJOR = 89, MOST_LINKS = 40, LISTINGS = 1024 };

static char device_name[32], device_path[PATH_MAX], device_file[64], listing_file[128];
static unsigned bus;
static struct statx device, nodes, old_nodes;

static int identify(int at, const char *path, int flags, struct statx *found) {
    return !syscall(SYS_statx, at, path, flags, STATX_INO | STATX_TYPE, found);
}

static int same(const struct statx *known, unsigned long long inode, dev_t holder) {
    return known->stx_ino && known->stx_ino == inode &&
           makedev(known->stx_dev_major, known->stx_dev_minor) == holder;
}

static int leads_to(const struct statx *known, int at, const char *path) {
    struct statx found;
    int saved = errno, exists = known->stx_ino && identify(at, path, AT_EMPTY_PATH, &found);
    errno = saved;
    return exists && same(known, found.stx_ino, makedev(found.stx_dev_major, found.stx_dev_minor));
}

int is_device(int fd) { return fd >= 0 && leads_to(&device, fd, ""); }

__attribute__((constructor(SET_UP))) static void set_up(void) {
    const char *folder = getenv("CCFL_I2C_FOLDER"), *number = getenv("CCFL_I2C_BUS");
    const char *file = getenv("CCFL_I2C_FILE"), *place = getenv("CCFL_I2C_NODES");
    if (!folder || !number || !file || !place) return;
    bus = atoi(number);
    snprintf(device_name, sizeof device_name, "i2c-%u", bus);
    snprintf(device_file, sizeof device_file, "%s", file);
    snprintf(listing_file, sizeof listing_file, "%s/listing", folder);
    snprintf(device_path, sizeof device_path, "%s/i2c", place); /* Once, buses were /dev/i2c/N. */
    identify(AT_FDCWD, device_path, 0, &old_nodes);
    snprintf(device_path, sizeof device_path, "%s/%s", place, device_name);
    identify(AT_FDCWD, place, 0, &nodes);
    identify(AT_FDCWD, device_file, 0, &device);
}

static int is_bus_name(const char *name) { return !strncmp(name, "i2c-", 4); }
static int is_number(const char *name) { return *name >= '0' && *name <= '9'; }

/* Goes by where a path leads and not by how it is spelt, so it follows links itself. */
static const char *resolve(int at, const char *given, int follow) {
    char path[PATH_MAX], name[NAME_MAX + 1];
    if (strlen(given) >= sizeof path) return given;
    strcpy(path, given);
    for (int links = 0; links < MOST_LINKS; links++) {
        struct statx found;
        int exists = identify(at, path, AT_SYMLINK_NOFOLLOW, &found);
        if (exists && S_ISCHR(found.stx_mode) && found.stx_rdev_major == I2C_MAJOR) return "";

        char *slash = strrchr(path, '/'), *last = slash ? slash + 1 : path;
        if (strlen(last) >= sizeof name) break;
        strcpy(name, last);
        *last = 0; /* Leaves the folder. */
        if (is_bus_name(name) && leads_to(&nodes, at, path))
            return strcmp(name, device_name) ? "" : device_file;
        if (is_number(name) && leads_to(&old_nodes, at, path)) return "";
        if (!exists || !S_ISLNK(found.stx_mode) || !follow) break;

        char target[PATH_MAX] = {0};
        strcpy(last, name);
        if (syscall(SYS_readlinkat, at, path, target, sizeof target - 1) < 0) break;
        if (*target == '/') last = path;
        if (last + strlen(target) >= path + sizeof path) break;
        strcpy(last, target);
    }
    return given;
}

const char *redirect(int at, const char *volatile path, int follow) {
    if (!path || !*path || !*device_name) return path;
    if (!strcmp(path, "/proc/bus/i2c")) return listing_file;
    int saved = errno;
    const char *instead = resolve(at, path, follow);
    errno = saved;
    return instead;
}

/* The device's file is reached through a link of our own, which must always be followed. And a
 * hidden path must not be taken for the empty one that stands for `at`. */
static int adjust(int at, const char **path, int flags, int no_follow, int empty_path) {
    const char *given = *path;
    *path = redirect(at, given, !(flags & no_follow));
    return *path == given ? flags : flags & ~no_follow & ~empty_path;
}

#define CWD AT_FDCWD
#define ADJUST_AT() flags = adjust(at, &path, flags, AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH)

/* Opening. `large` is empty or 64: the C library has most of its calls twice. */
#define OPEN(name, parameters, at, large)                                        \
    int name parameters {                                                        \
        va_list rest;                                                            \
        va_start(rest, flags);                                                   \
        int creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;     \
        int mode = creates ? va_arg(rest, int) : 0;                              \
        va_end(rest);                                                            \
        flags = adjust(at, &path, flags, O_NOFOLLOW, 0);                         \
        return REAL(openat##large)(at, path, flags, mode);                       \
    }
#define OPENS(large)                                                                             \
    OPEN(open##large, (const char *path, int flags, ...), CWD, large)                            \
    OPEN(openat##large, (int at, const char *path, int flags, ...), at, large)                   \
    int __open##large##_2(const char *path, int flags) { return open##large(path, flags); }      \
    int __openat##large##_2(int at, const char *path, int flags) {                               \
        return openat##large(at, path, flags);                                                   \
    }                                                                                            \
    int creat##large(const char *path, mode_t mode) {                                            \
        return open##large(path, O_CREAT | O_WRONLY | O_TRUNC, mode);                            \
    }                                                                                            \
    FILE *freopen##large(const char *path, const char *mode, FILE *stream) {                     \
        return REAL(freopen##large)(redirect(CWD, path, 1), mode, stream);                       \
    }
OPENS()
OPENS(64)

int posix_spawn_file_actions_addopen(posix_spawn_file_actions_t *actions, int fd, const char *path,
                                     int flags, mode_t mode) {
    flags = adjust(CWD, &path, flags, O_NOFOLLOW, 0);
    return REAL(posix_spawn_file_actions_addopen)(actions, fd, path, flags, mode);
}

/* Asking about a path. */
int access(const char *path, int mode) { return REAL(access)(redirect(CWD, path, 1), mode); }
int eaccess(const char *path, int mode) { return REAL(eaccess)(redirect(CWD, path, 1), mode); }
int euidaccess(const char *path, int mode) { return eaccess(path, mode); }

int faccessat(int at, const char *path, int mode, int flags) {
    ADJUST_AT();
    return REAL(faccessat)(at, path, mode, flags);
}

int chmod(const char *path, mode_t mode) { return fchmodat(CWD, path, mode, 0); }

int fchmodat(int at, const char *path, mode_t mode, int flags) {
    ADJUST_AT();
    return REAL(fchmodat)(at, path, mode, flags);
}

ssize_t getxattr(const char *path, const char *name, void *value, size_t size) {
    return REAL(getxattr)(redirect(CWD, path, 1), name, value, size);
}

ssize_t lgetxattr(const char *path, const char *name, void *value, size_t size) {
    return REAL(lgetxattr)(redirect(CWD, path, 0), name, value, size);
}

ssize_t readlinkat(int at, const char *path, char *target, size_t size) {
    const char *instead = redirect(at, path, 0);
    if (instead != path) return fail(*instead ? EINVAL : ENOENT);
    return REAL(readlinkat)(at, path, target, size);
}

ssize_t readlink(const char *path, char *target, size_t size) {
    return readlinkat(CWD, path, target, size);
}

char *realpath(const char *path, char *whole) {
    const char *instead = redirect(CWD, path, 1);
    if (instead == device_file) return whole ? strcpy(whole, device_path) : strdup(device_path);
    return whole ? REAL(realpath)(instead, whole) : REAL(canonicalize_file_name)(instead);
}

char *canonicalize_file_name(const char *path) { return realpath(path, NULL); }

char *__realpath_chk(const char *path, char *whole, size_t room) {
    if (room < PATH_MAX) abort();
    return realpath(path, whole);
}

#if __GLIBC_PREREQ(2, 33)
#define STATS(large)                                                                            \
    int fstatat##large(int at, const char *path, struct stat##large *found, int flags) {        \
        ADJUST_AT();                                                                            \
        int failed = REAL(fstatat##large)(at, path, found, flags);                              \
        if (!failed && same(&device, found->st_ino, found->st_dev)) {                           \
            found->st_mode = S_IFCHR | 0660, found->st_nlink = 1;                               \
            found->st_rdev = makedev(I2C_MAJOR, bus);                                           \
        }                                                                                       \
        return failed;                                                                          \
    }                                                                                           \
    int stat##large(const char *path, struct stat##large *found) {                              \
        return fstatat##large(CWD, path, found, 0);                                             \
    }                                                                                           \
    int lstat##large(const char *path, struct stat##large *found) {                             \
        return fstatat##large(CWD, path, found, AT_SYMLINK_NOFOLLOW);                           \
    }                                                                                           \
    int fstat##large(int fd, struct stat##large *found) {                                       \
        return fd < 0 ? fail(EBADF) : fstatat##large(fd, "", found, AT_EMPTY_PATH);             \
    }
STATS()
STATS(64)

int statx(int at, const char *path, int flags, unsigned mask, struct statx *found) {
    ADJUST_AT();
    int failed = REAL(statx)(at, path, flags, mask, found);
    if (failed) return failed;
    if (same(&device, found->stx_ino, makedev(found->stx_dev_major, found->stx_dev_minor))) {
        found->stx_mode = S_IFCHR | 0660, found->stx_nlink = 1;
        found->stx_rdev_major = I2C_MAJOR, found->stx_rdev_minor = bus;
    }
    return 0;
}
#endif

/* Listing. The device comes last; `listed` says, for each descriptor, that it has come. */
static char listed[LISTINGS];

static int is_nodes(DIR *folder) { return leads_to(&nodes, dirfd(folder), ""); }

static int is_hidden(DIR *folder, const char *name) {
    return is_bus_name(name) ? is_nodes(folder)
                             : is_number(name) && leads_to(&old_nodes, dirfd(folder), "");
}

#define LISTS(large)                                                                              \
    struct dirent##large *readdir##large(DIR *folder) {                                           \
        static __thread struct dirent##large ours = {.d_reclen = sizeof ours, .d_type = DT_CHR};  \
        char *done = &listed[dirfd(folder) % LISTINGS];                                           \
        for (struct dirent##large *entry; (entry = REAL(readdir##large)(folder));) {              \
            *done = 0;                                                                            \
            if (!is_hidden(folder, entry->d_name)) return entry;                                  \
        }                                                                                         \
        if (*done || !is_nodes(folder)) return NULL;                                              \
        *done = 1, ours.d_ino = device.stx_ino;                                                   \
        strcpy(ours.d_name, device_name);                                                         \
        return &ours;                                                                             \
    }                                                                                             \
    /* The C library's own glob and scandir would list without us. */                             \
    int glob##large(const char *pattern, int flags, int (*on_error)(const char *, int),           \
                    glob##large##_t *found) {                                                     \
        if (!(flags & GLOB_ALTDIRFUNC)) {                                                         \
            found->gl_opendir = (void *)opendir, found->gl_closedir = (void *)closedir;           \
            found->gl_readdir = (void *)readdir##large;                                           \
            found->gl_stat = (void *)stat##large, found->gl_lstat = (void *)lstat##large;         \
        }                                                                                         \
        return REAL(glob##large)(pattern, flags | GLOB_ALTDIRFUNC, on_error, found);              \
    }                                                                                             \
    int scandir##large(const char *path, struct dirent##large ***found,                           \
                       int (*wanted)(const struct dirent##large *),                               \
                       int (*order)(const struct dirent##large **, const struct dirent##large **)) { \
        DIR *folder = *path && leads_to(&nodes, CWD, path) ? opendir(path) : NULL;                \
        if (!folder) return REAL(scandir##large)(path, found, wanted, order);                     \
        int count = 0;                                                                            \
        *found = NULL;                                                                            \
        for (struct dirent##large *entry; (entry = readdir##large(folder));) {                    \
            if (wanted && !wanted(entry)) continue;                                               \
            struct dirent##large *copy = malloc(entry->d_reclen);                                 \
            if (!copy || !(*found = reallocarray(*found, count + 1, sizeof *found))) abort();     \
            (*found)[count++] = memcpy(copy, entry, entry->d_reclen);                             \
        }                                                                                         \
        closedir(folder);                                                                         \
        if (order && count) qsort(*found, count, sizeof *found, (void *)order);                   \
        return count;                                                                             \
    }
LISTS()
LISTS(64)
