/* What a program does with the open device. adapter.py has the other half of the protocol.
 *
 * Each call has a connection of its own, so threads and processes cannot mix up their replies.
 */
#include "shim.h"

#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>

enum { ADDRESS = 0x3FF, TEN_BIT = 0x400, PEC = 0x800, LONGEST_MESSAGE = 8192 };
enum { PLAIN_I2C, SMBUS };

static struct sockaddr_un server = {.sun_family = AF_UNIX};

__attribute__((constructor)) static void find_server(void) {
    const char *folder = getenv("CCFL_I2C_FOLDER");
    if (folder) snprintf(server.sun_path, sizeof server.sun_path, "%s/socket", folder);
}

static int state(int fd) { return REAL(lseek)(fd, 0, SEEK_CUR); }
static int set_state(int fd, int mask, int bits) {
    return REAL(lseek)(fd, (state(fd) & ~mask) | bits, SEEK_SET) < 0 ? -1 : 0;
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

/* As in the kernel, each piece is a transfer of its own. */
static ssize_t pieces(int fd, uint16_t flags, const struct iovec *all, int count) {
    if (count < 0 || count > UIO_MAXIOV) return fail(EINVAL);
    if (count && !all) return fail(EFAULT);
    ssize_t total = 0;
    for (const struct iovec *piece = all; piece < all + count; piece++) {
        ssize_t moved = piece->iov_len ? plain(fd, flags, piece->iov_base, piece->iov_len) : 0;
        if (moved < 0) return total ? total : -1;
        total += moved;
        if ((size_t)moved < piece->iov_len) break;
    }
    return total;
}

/* The many names under which a program may move bytes. The kernel's driver ignores offsets too. */
#define ON_DEVICE(type, name, parameters, instead, ...) \
    type name parameters { return is_device(fd) ? instead : REAL(name)(fd, __VA_ARGS__); }
#define READ(name, parameters, ...) \
    ON_DEVICE(ssize_t, name, parameters, plain(fd, I2C_M_RD, data, size), __VA_ARGS__)
#define WRITE(name, parameters, ...) \
    ON_DEVICE(ssize_t, name, parameters, plain(fd, 0, (void *)data, size), __VA_ARGS__)
#define VECTORS(before, after, parameters, ...)                                                  \
    ON_DEVICE(ssize_t, before##readv##after, parameters, pieces(fd, I2C_M_RD, all, count),        \
              __VA_ARGS__)                                                                       \
    ON_DEVICE(ssize_t, before##writev##after, parameters, pieces(fd, 0, all, count), __VA_ARGS__)

READ(read, (int fd, void *data, size_t size), data, size)
READ(pread, (int fd, void *data, size_t size, off_t at), data, size, at)
READ(pread64, (int fd, void *data, size_t size, off64_t at), data, size, at)
WRITE(write, (int fd, const void *data, size_t size), data, size)
WRITE(pwrite, (int fd, const void *data, size_t size, off_t at), data, size, at)
WRITE(pwrite64, (int fd, const void *data, size_t size, off64_t at), data, size, at)
VECTORS(, , (int fd, const struct iovec *all, int count), all, count)
VECTORS(p, , (int fd, const struct iovec *all, int count, off_t at), all, count, at)
VECTORS(p, 64, (int fd, const struct iovec *all, int count, off64_t at), all, count, at)
VECTORS(p, 2, (int fd, const struct iovec *all, int count, off_t at, int how), all, count, at, how)
VECTORS(p, 64v2, (int fd, const struct iovec *all, int count, off64_t at, int how), all, count, at,
        how)
ON_DEVICE(off_t, lseek, (int fd, off_t to, int from), fail(ESPIPE), to, from)
ON_DEVICE(off64_t, lseek64, (int fd, off64_t to, int from), fail(ESPIPE), to, from)

ssize_t __read_chk(int fd, void *data, size_t size, size_t room) {
    if (size > room) abort();
    return read(fd, data, size);
}

/* The C library's streams make their own system calls, so the device's is built on ours. */
static ssize_t stream_read(void *fd, char *data, size_t size) {
    return read((intptr_t)fd, data, size);
}

static ssize_t stream_write(void *fd, const char *data, size_t size) {
    size_t done = 0;
    for (ssize_t moved; done < size; done += moved)
        if ((moved = write((intptr_t)fd, data + done, size - done)) <= 0) break;
    return done;
}

static int stream_seek(void *fd, off64_t *to, int from) {
    return (*to = lseek64((intptr_t)fd, *to, from)) < 0 ? -1 : 0;
}

static int stream_close(void *fd) { return close((intptr_t)fd); }

FILE *fdopen(int fd, const char *mode) {
    if (!is_device(fd)) return REAL(fdopen)(fd, mode);
    cookie_io_functions_t calls = {stream_read, stream_write, stream_seek, stream_close};
    FILE *stream = fopencookie((void *)(intptr_t)fd, mode, calls);
    if (!stream) return NULL;
    stream->_fileno = fd;      /* For ioctl(fileno(stream), ...). */
    stream->_wide_data = NULL; /* fopencookie leaves -1 there, which freopen would follow. */
    return stream;
}

/* For a program that was started with its input or output on the device. */
__attribute__((constructor(AFTER_SET_UP))) static void take_standard_streams(void) {
    if (is_device(STDIN_FILENO)) stdin = fdopen(STDIN_FILENO, "r") ?: stdin;
    if (is_device(STDOUT_FILENO)) stdout = fdopen(STDOUT_FILENO, "w") ?: stdout;
}

static FILE *on_our_calls(FILE *opened, const char *mode) {
    if (!opened || !is_device(fileno(opened))) return opened;
    int fd = fcntl(fileno(opened), strchr(mode, 'e') ? F_DUPFD_CLOEXEC : F_DUPFD, 0);
    fclose(opened);
    return fd < 0 ? NULL : fdopen(fd, mode);
}

FILE *fopen(const char *path, const char *mode) {
    return on_our_calls(REAL(fopen)(redirect(AT_FDCWD, path, 1), mode), mode);
}

FILE *fopen64(const char *path, const char *mode) {
    return on_our_calls(REAL(fopen64)(redirect(AT_FDCWD, path, 1), mode), mode);
}
