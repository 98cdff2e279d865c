"""`ccfl exec`, with Debian's i2c-tools and with smbus2."""

import json
import os
import stat
import sys
from pathlib import Path

import pytest

from ccfl import InputError
from ccfl_sim import Bench
from ccfl_sim.engine import compiler
from ccfl_sim.hosts.i2cdev import host
from tests.support import need
from tests.support.cli import ccfl, refusal

CHIPS = [
    ("max8759a", 0x2C, 0x05, 0x01),
    ("max1895", 0x2D, 0x01, 0x96),
    ("max1739", 0x2D, 0x01, 0x96),
]


def shell(script, *options, status=0):
    path = os.pathsep.join([str(Path(need("i2cget")).parent), os.environ["PATH"]])
    return ccfl("exec", *options, "--", "sh", "-ec", script, status=status, PATH=path)


def python(part, script):
    return ccfl("exec", "--part", part, "--", sys.executable, "-c", script).stdout


@pytest.mark.parametrize(("part", "address", "scratch", "identity"), CHIPS)
def test_i2c_tools(part, address, scratch, identity):
    script = f"""
        i2cdetect -y 99 | tail -n +2 | cut -c5- | tr -d ' \\n-'; echo
        i2cset -y 99 {address} {scratch} 0x15
        i2cget -y 99 {address} {scratch}
        i2cget -y 99 {address} 3 w
        i2ctransfer -y 99 w2@{address} {scratch} 0x0a r2
        i2cdump -y -r 3-3 99 {address} b | tail -n 1 | xargs | cut -d' ' -f2
        i2cget -y 99 0x50 0 2>&1 || true
    """
    assert shell(script, "--part", part).stdout.splitlines() == [
        f"{address:02x}",
        "0x15",
        f"0xff{identity:02x}",
        "0x0a 0xff",
        f"{identity:02x}",
        "Error: Read failed",
    ]


@pytest.mark.parametrize(("part", "address", "scratch", "identity"), CHIPS)
def test_smbus2(part, address, scratch, identity):
    script = f"""
from smbus2 import SMBus, i2c_msg
with SMBus(99) as bus:
    bus.write_quick({address})
    bus.write_byte_data({address}, {scratch}, 0x15)
    reply = i2c_msg.read({address}, 1)
    bus.i2c_rdwr(i2c_msg.write({address}, [3]), reply)
    print([bus.read_byte({address}), *reply, *bus.read_i2c_block_data({address}, {scratch}, 2)])
"""
    assert json.loads(python(part, script)) == [identity, identity, 0x15, 0xFF]


def test_errors_and_file_semantics_are_the_kernels():
    script = """
import errno, fcntl, os
from concurrent.futures import ThreadPoolExecutor
from smbus2 import SMBus, i2c_msg

def error(action, *arguments):
    try:
        action(*arguments)
    except OSError as failure:
        return errno.errorcode[failure.errno]

bus = SMBus(99)
print(error(bus.read_byte, 0x50), error(bus.read_byte_data, 0x2C, 7), error(bus.read_byte, 0x80))
print(error(bus.read_block_data, 0x2C, 0), error(fcntl.ioctl, bus.fd, 0x07FF, 0))
too_many, too_long = [i2c_msg.read(0x2C, 1)] * 43, i2c_msg.read(0x2C, 8193)
print(error(bus.i2c_rdwr, *too_many), error(bus.i2c_rdwr, too_long))
bus.pec = 1
print(error(bus.read_byte_data, 0x2C, 3), os.path.exists("/dev/i2c-99"))

first, second = (os.open("/dev/i2c-99", os.O_RDWR) for _ in range(2))
copy = os.dup(first)
fcntl.ioctl(first, 0x0703, 0x2C)
print(os.write(copy, b"\\x03"), os.read(first, 2).hex(), error(os.read, second, 1))
print(set(ThreadPoolExecutor(4).map(lambda _: os.read(first, 1), range(40))))
"""
    assert python("max8759a", script).replace("ENOTSUP", "EOPNOTSUPP").splitlines() == [
        "ENXIO EREMOTEIO EINVAL",
        "EOPNOTSUPP ENOTTY",
        "EINVAL EINVAL",
        "EBADMSG True",
        "1 01ff ENXIO",
        "{b'\\x01'}",
    ]


def test_time_passes_while_the_program_sleeps_and_a_scenario_acts(tmp_path):
    (tmp_path / "s.toml").write_text(
        'part = "max8759a"\n[[step]]\nwrite = { CONTROL = 5 }\nrun = "100ms"\n'
        'expect = { lamp_amps = "6mA ±5%" }\n[[step]]\nset = { lamp = "open" }'
    )
    options = ["--bus", "1042", "--scenario", tmp_path / "s.toml", "--out", tmp_path]
    assert shell("sleep 1.1; i2cget -y 1042 0x2c 2", *options).stdout == "0x01\n"
    assert "read STATUS = 0x01" in (tmp_path / "report.html").read_text()


def test_the_commands_status_and_arguments_pass_through():
    words = ["sh", "-c", 'echo "$1"; exit 7', "-", "--part $HOME; *"]
    assert ccfl("exec", "--part", "max8759a", "--", *words, status=7).stdout == "--part $HOME; *\n"


def test_bad_requests():
    assert "has no SMBus" in refusal("exec", "--part", "max8722", "--", "true")
    assert "cannot run 'no-such'" in refusal("exec", "--part", "max8759a", "--", "no-such")
    assert "is for the max1895" in refusal(
        "exec", "--part", "max1739", "--scenario", "max1895", "true"
    )


def test_a_bus_that_exists_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(host, "REAL_BUSES", (f"{tmp_path}/i2c-{{}}",))
    (tmp_path / "i2c-3").touch()
    host.check_bus(4)
    with pytest.raises(InputError, match="exists on this machine"):
        host.check_bus(3)


def test_every_way_of_writing_reaches_the_bus_or_fails():
    script = """
import ctypes, fcntl, mmap, os, tempfile
fd = os.open("/dev/i2c-99", os.O_RDWR)
fcntl.ioctl(fd, 0x0703, 0x2C)

def by_file(copy):
    def send(data):
        with tempfile.TemporaryFile(buffering=0) as file:
            file.write(data)
            file.seek(0)
            copy(file.fileno())
    return send

def by_dprintf(data):
    if ctypes.CDLL(None).dprintf(fd, b"%s", data) < 0:
        raise OSError

ways = {
    "writev": lambda data: os.writev(fd, [b"\\x03", b"", data]),
    "pwrite": lambda data: os.pwrite(fd, data, 9),
    "pwritev": lambda data: os.pwritev(fd, [data], 9),
    "file": lambda data: open(os.dup(fd), "ab", buffering=0).write(data),
    "seek": lambda data: os.lseek(fd, 0, 0),
    "sendfile": by_file(lambda source: os.sendfile(fd, source, 0, 2)),
    "copy": by_file(lambda source: os.copy_file_range(source, fd, 2)),
    "dprintf": by_dprintf,
    "truncate": lambda data: os.ftruncate(fd, 4096) or mmap.mmap(fd, 2).write(data),
}
for value, (name, way) in enumerate(ways.items(), 1):
    try:
        way(bytes([5, value]))
    except OSError:
        name += " fails"
    os.write(fd, b"\\x05")
    byte = bytearray(1)
    os.readv(fd, [byte])
    print(name, *byte, *os.pread(fd, 1, 3))
"""
    assert python("max8759a", script).splitlines() == [
        *(f"{way} {n} {n}" for n, way in enumerate(("writev", "pwrite", "pwritev", "file"), 1)),
        *(f"{way} fails 4 4" for way in ("seek", "sendfile", "copy", "dprintf", "truncate")),
    ]


@pytest.fixture
def among_stand_ins(tmp_path, monkeypatch, capfd):
    """Runs a command with `dev` for /dev. Its plain files stand in for real buses."""
    (tmp_path / "dev/i2c").mkdir(parents=True)
    for name in ("i2c-3", "i2c/3", "other"):
        (tmp_path / "dev" / name).write_text("real")
    monkeypatch.setattr(host, "NODES", str(tmp_path / "dev"))
    monkeypatch.chdir(tmp_path)

    def run(*command):
        status, _ = host.run(command, 99, "test", Bench("max8759a").smbus(), lambda seconds: None)
        printed = capfd.readouterr()
        assert (status, printed.err) == (0, "")
        return printed.out.splitlines()

    return run


def test_the_c_librarys_streams_and_searches(among_stand_ins, tmp_path):
    source = Path(__file__).with_name("exec_stdio.c")
    compiler.program(compiler.find(), ["-x", "c", str(source)], tmp_path / "program")
    assert among_stand_ins("./program", str(tmp_path / "dev/i2c-99")) == [
        *(f"{way} ok {n}" for n, way in enumerate(("fopen", "append", "fdopen", "unbuffered"), 1)),
        "unanswered fails 4",
        "freopen fails 4",
        "moved 1",
        "glob 1 i2c-99",
        "scandir 1 i2c-99",
        "realpath 1",
    ]


SPELLINGS = """
import os, sys
name = sys.argv[1]
os.symlink("dev", "folder")
os.symlink(os.path.abspath(f"dev/{name}"), "link")
os.symlink("../link", "dev/chain")
paths = [f"dev/{name}", f"dev//./{name}", f"dev/../dev/{name}", f"folder/{name}"]
paths += ["link", "dev/chain"]
def opens(path, **where):
    try:
        return os.fstat(os.open(path, os.O_RDWR, **where)).st_rdev == os.makedev(89, 99)
    except FileNotFoundError:
        return None
print({*map(opens, paths), opens(name, dir_fd=os.open("dev", os.O_RDONLY))})
print({*map(os.path.exists, paths), os.path.lexists(paths[0]), os.access("link", os.W_OK)})
"""


@pytest.mark.parametrize(("name", "found"), [("i2c-99", True), ("i2c-3", None), ("i2c/3", None)])
def test_only_our_bus_is_found_however_it_is_spelt(name, found, among_stand_ins):
    printed = among_stand_ins(sys.executable, "-c", SPELLINGS, name)
    assert printed == [str({found}), str({bool(found)})]


def test_the_shells_tools_see_a_device(among_stand_ins):
    script = """
        echo dev/i2c-* $(cat dev/other)
        test -c dev/i2c-99 -a -w dev/i2c-99
        ls -l dev | grep i2c- | cut -c1
        find dev -type c
        basename $(realpath -e dev/i2c-99)
        chmod 666 dev/i2c-99
        ls dev/i2c
        ! echo lost 2>/dev/null >dev/i2c-3
    """
    assert among_stand_ins("sh", "-ec", script) == ["dev/i2c-99 real", "c", "dev/i2c-99", "i2c-99"]


def test_a_child_with_no_environment_still_has_the_shim(among_stand_ins):
    look = "test -c dev/i2c-99 -a ! -e dev/i2c-3 && echo hidden"
    script = f"""
import ctypes, os, subprocess
subprocess.run(["env", "-i", "/bin/sh", "-c", "{look}"])
subprocess.run(["/bin/sh", "-c", "{look}"], env={{}})
os.waitpid(os.posix_spawn("/bin/sh", ["sh", "-c", "{look}"], {{}}), 0)
c, words = ctypes.CDLL(None), [b"sh", b"-c", b"{look}", None]
listed = (ctypes.c_char_p * 4)(*words)
for start in (
    lambda: c.execl(b"/bin/sh", *words),
    lambda: c.execlp(b"sh", *words),
    lambda: c.execle(b"/bin/sh", *words, (ctypes.c_char_p * 1)()),
    lambda: os.execve(os.open("/bin/sh", os.O_RDONLY), words[:3], {{}}),
    lambda: c.execveat(-100, b"/bin/sh", listed, None, 0),
    lambda: c.system(words[2]),
    lambda: (c.popen(words[2], b"w"), os.wait()),
):
    if not os.fork():
        c.clearenv()
        start()
        os._exit(0)
    os.wait()
"""
    assert among_stand_ins(sys.executable, "-c", script) == ["hidden"] * 10


def test_standard_streams_that_start_on_the_device():
    script = r"""
import fcntl, os, subprocess
fd = os.open("/dev/i2c-99", os.O_RDWR)
fcntl.ioctl(fd, 0x0703, 0x2C)
subprocess.run(["printf", r"\005\052"], stdout=fd, check=True)
subprocess.run(["od", "-An", "-N1", "-tu1"], stdin=fd, check=True)
"""
    assert python("max8759a", script).split() == ["42"]


def test_a_node_with_the_drivers_number_is_hidden_under_any_name(among_stand_ins):
    try:  # No adapter has this minor number, and the node is never opened.
        os.mknod("node", stat.S_IFCHR, os.makedev(89, 0xFFFFF))
    except PermissionError:
        pytest.skip("making a node needs root")
    assert among_stand_ins("sh", "-c", "test -e node || echo hidden") == ["hidden"]
