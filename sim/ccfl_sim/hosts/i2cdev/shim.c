/* Preloaded into a program, this answers for /dev/i2c-N by asking the simulator.
 *
 * Opening the device opens the empty file CCFL_I2C_FOLDER/device instead. That file's offset holds
 * the target address and flags, so dup, fork and exec share them just as they would the kernel's.
 * Each call has a connection of its own, so threads and processes cannot mix up their replies.
 * adapter.py has the other half of the protocol.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

enum { ADDRESS = 0x3FF, TEN_BIT = 0x400, PEC = 0x800, LONGEST_MESSAGE = 8192 };
enum { PLAIN_I2C, SMBUS };

static char device_name[32], device_file[128], listing_file[128];
static struct sockaddr_un server = {.sun_family = AF_UNIX};
static struct statx device;

static int identify(int fd, const char *path, struct statx *found) {
    return syscall(SYS_statx, fd, path, AT_EMPTY_PATH, STATX_INO, found);
}

__attribute__((constructor)) static void set_up(void) {
    const char *folder = getenv("CCFL_I2C_FOLDER"), *bus = getenv("CCFL_I2C_BUS");
    if (!folder || !bus) return;
    snprintf(device_name, sizeof device_name, "/dev/i2c-%s", bus);
    snprintf(device_file, sizeof device_file, "%s/device", folder);
    snprintf(listing_file, sizeof listing_file, "%s/listing", folder);
    snprintf(server.sun_path, sizeof server.sun_path, "%s/socket", folder);
    identify(AT_FDCWD, device_file, &device);
}

/* Every other I2C bus becomes a path that does not exist, so that none is reached by accident. */
static const char *redirect(const char *volatile path) {
    if (!path || !*device_name) return path;
    if (!strcmp(path, device_name)) return device_file;
    if (!strcmp(path, "/proc/bus/i2c")) return listing_file;
    return strncmp(path, "/dev/i2c-", 9) && strncmp(path, "/dev/i2c/", 9) ? path : "";
}

static int is_device(int fd) {
    struct statx found;
    int saved = errno, known = device.stx_ino && fd >= 0 && !identify(fd, "", &found);
    errno = saved;
    return known && found.stx_ino == device.stx_ino && found.stx_dev_major == device.stx_dev_major &&
           found.stx_dev_minor == device.stx_dev_minor;
}

static int fail(int code) {
    errno = code;
    return -1;
}

static int state(int fd) { return lseek(fd, 0, SEEK_CUR); }
static int set_state(int fd, int mask, int bits) {
    return lseek(fd, (state(fd) & ~mask) | bits, SEEK_SET) < 0 ? -1 : 0;
}

static int move(int link, int sending, void *data, size_t size) {
    for (char *at = data; size;) {
        ssize_t moved = sending ? send(link, at, size, MSG_NOSIGNAL) : recv(link, at, size, 0);
        if (moved < 0 && errno == EINTR) continue;
        if (moved <= 0) return 0;
        at += moved, size -= moved;
    }
    return 1;
}

/* Sends each message, with its data unless it reads, and fills in the buffers that come back. */
static int ask(uint16_t kind, struct i2c_msg *messages, uint16_t count) {
    int link = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), connected;
    if (link < 0) return -1;
    do connected = connect(link, (struct sockaddr *)&server, sizeof server) == 0;
    while (!connected && errno == EINTR);
    uint16_t header[] = {kind, count};
    int ok = connected && move(link, 1, header, sizeof header);
    for (struct i2c_msg *m = messages; ok && m < messages + count; m++) {
        uint16_t fields[] = {m->addr, m->flags, m->len};
        ok = move(link, 1, fields, sizeof fields) &&
             ((m->flags & I2C_M_RD) || move(link, 1, m->buf, m->len));
    }
    int32_t error = 0;
    ok = ok && move(link, 0, &error, sizeof error);
    for (struct i2c_msg *m = messages; ok && !error && m < messages + count; m++)
        if (m->flags & I2C_M_RD) ok = move(link, 0, m->buf, m->len);
    close(link);
    return !ok ? fail(ENODEV) : error ? fail(error) : 0;
}

static struct i2c_msg message(int fd, uint16_t flags, void *data, size_t size) {
    int now = state(fd);
    return (struct i2c_msg){now & ADDRESS, flags | (now & TEN_BIT ? I2C_M_TEN : 0), size, data};
}

static ssize_t plain(int fd, uint16_t flags, void *data, size_t size) {
    if ((fcntl(fd, F_GETFL) & O_ACCMODE) == (flags ? O_WRONLY : O_RDONLY)) return fail(EBADF);
    if (size && !data) return fail(EFAULT);
    struct i2c_msg only = message(fd, flags, data, size < LONGEST_MESSAGE ? size : LONGEST_MESSAGE);
    return ask(PLAIN_I2C, &only, 1) ? -1 : only.len;
}

static int combined(struct i2c_rdwr_ioctl_data *call) {
    if (!call->msgs || !call->nmsgs || call->nmsgs > I2C_RDWR_IOCTL_MAX_MSGS) return fail(EINVAL);
    for (struct i2c_msg *m = call->msgs; m < call->msgs + call->nmsgs; m++) {
        if (m->len > LONGEST_MESSAGE) return fail(EINVAL);
        if (m->len && !m->buf) return fail(EFAULT);
    }
    return ask(PLAIN_I2C, call->msgs, call->nmsgs) ? -1 : (int)call->nmsgs;
}

static int smbus(int fd, struct i2c_smbus_ioctl_data *call) {
    int reads = call->read_write == I2C_SMBUS_READ, size = call->size;
    if (call->size > I2C_SMBUS_I2C_BLOCK_DATA || call->read_write > 1) return fail(EINVAL);
    size_t used = size == I2C_SMBUS_QUICK || (size == I2C_SMBUS_BYTE && !reads) ? 0
                  : size <= I2C_SMBUS_BYTE_DATA                                 ? 1
                  : size <= I2C_SMBUS_PROC_CALL                                 ? 2
                                                                                : sizeof *call->data;
    if (used && !call->data) return fail(EINVAL);
    uint8_t request[4 + sizeof *call->data] = {reads, call->command, size, !!(state(fd) & PEC)};
    uint8_t reply[sizeof *call->data];
    if (used) memcpy(request + 4, call->data, used);
    struct i2c_msg both[] = {message(fd, 0, request, sizeof request),
                             message(fd, I2C_M_RD, reply, sizeof reply)};
    if (ask(SMBUS, both, 2)) return -1;
    if (used && (reads || size == I2C_SMBUS_PROC_CALL)) memcpy(call->data, reply, used);
    return 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *pointer = va_arg(rest, void *);
    va_end(rest);
    unsigned long number = (uint32_t)(uintptr_t)pointer;
    if ((uint32_t)request >> 8 != I2C_SLAVE >> 8 || !is_device(fd))
        return syscall(SYS_ioctl, fd, request, pointer);
    switch ((uint32_t)request) {
    case I2C_SLAVE:
    case I2C_SLAVE_FORCE:
        if (number > (state(fd) & TEN_BIT ? 0x3FF : 0x7F)) return fail(EINVAL);
        return set_state(fd, ADDRESS, number);
    case I2C_TENBIT:
        return set_state(fd, TEN_BIT, number ? TEN_BIT : 0);
    case I2C_PEC:
        return set_state(fd, PEC, number ? PEC : 0);
    case I2C_RETRIES:
    case I2C_TIMEOUT:
        return number > INT32_MAX ? fail(EINVAL) : 0;
    case I2C_FUNCS:
        if (!pointer) return fail(EFAULT);
        *(unsigned long *)pointer = I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
        return 0;
    case I2C_RDWR:
        return pointer ? combined(pointer) : fail(EFAULT);
    case I2C_SMBUS:
        return pointer ? smbus(fd, pointer) : fail(EFAULT);
    default:
        return fail(ENOTTY);
    }
}

ssize_t read(int fd, void *data, size_t size) {
    static __typeof__(read) *real;
    if (!real) real = REAL(read);
    return is_device(fd) ? plain(fd, I2C_M_RD, data, size) : real(fd, data, size);
}

ssize_t __read_chk(int fd, void *data, size_t size, size_t room) {
    if (size > room) abort();
    return read(fd, data, size);
}

ssize_t write(int fd, const void *data, size_t size) {
    static __typeof__(write) *real;
    if (!real) real = REAL(write);
    return is_device(fd) ? plain(fd, 0, (void *)data, size) : real(fd, data, size);
}

/* The many names under which a program may open a path or look for it. */
#define REDIRECT(type, name, parameters, ...) \
    type name parameters { return REAL(name)(__VA_ARGS__); }
#define REDIRECT_OPEN(name, parameters, ...)                                              \
    int name parameters {                                                                 \
        va_list rest;                                                                     \
        va_start(rest, flags);                                                            \
        int mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, int) : 0; \
        va_end(rest);                                                                     \
        return REAL(name)(__VA_ARGS__, flags, mode);                                      \
    }

REDIRECT_OPEN(open, (const char *path, int flags, ...), redirect(path))
REDIRECT_OPEN(open64, (const char *path, int flags, ...), redirect(path))
REDIRECT_OPEN(openat, (int at, const char *path, int flags, ...), at, redirect(path))
REDIRECT_OPEN(openat64, (int at, const char *path, int flags, ...), at, redirect(path))
REDIRECT(int, __open_2, (const char *path, int flags), redirect(path), flags)
REDIRECT(int, __open64_2, (const char *path, int flags), redirect(path), flags)
REDIRECT(int, __openat_2, (int at, const char *path, int flags), at, redirect(path), flags)
REDIRECT(int, __openat64_2, (int at, const char *path, int flags), at, redirect(path), flags)
REDIRECT(FILE *, fopen, (const char *path, const char *mode), redirect(path), mode)
REDIRECT(FILE *, fopen64, (const char *path, const char *mode), redirect(path), mode)
REDIRECT(int, access, (const char *path, int mode), redirect(path), mode)
REDIRECT(int, faccessat, (int at, const char *path, int mode, int flags), at, redirect(path), mode, flags)
#if __GLIBC_PREREQ(2, 33)
REDIRECT(int, stat, (const char *path, struct stat *found), redirect(path), found)
REDIRECT(int, stat64, (const char *path, struct stat64 *found), redirect(path), found)
REDIRECT(int, statx, (int at, const char *path, int flags, unsigned mask, struct statx *found), at,
         redirect(path), flags, mask, found)
#endif
