"""What the guest asks of its kernel, besides sockets."""

import _socket
import _struct
import ctypes
import fcntl
import os

CLONE_NEWNET = 0x40000000
PARKING_CLASS = 3 << 16 | 2
RNDADDENTROPY, SIOCETHTOOL, ETHTOOL_STSO, POWER_OFF = 0x40085203, 0x8946, 0x1F, 0x4321FEDC
GSTRINGS, GSSET_INFO, SFEATURES, FEATURES = 0x1B, 0x37, 0x3B, 4
PR_SET_SECUREBITS, PR_SET_NO_NEW_PRIVS, PR_CAP_AMBIENT, RAISE = 28, 38, 47, 2
KEEP_CAPABILITIES_ACROSS_USERS, CAPABILITIES_VERSION_3, CAP_DAC_READ_SEARCH = 4, 0x20080522, 2

_libc = ctypes.CDLL(None, use_errno=True)


def _check(status: int, what: str) -> None:
    if status:
        raise OSError(ctypes.get_errno(), f"{what}: {os.strerror(ctypes.get_errno())}")


def mount(kind: str, target: str, options: str = "") -> None:
    _check(_libc.mount(b"none", os.fsencode(target), kind.encode(), 0, os.fsencode(options)), kind)


def power_off() -> None:
    _libc.sync()
    _libc.reboot(POWER_OFF)


def seed_random_numbers(seed: int) -> None:
    """Seeds the guest kernel, which gets no other entropy from the host."""
    with open("/dev/random", "wb", buffering=0) as device:
        fcntl.ioctl(device, RNDADDENTROPY, _struct.pack("ii", 512, 64) + seed.to_bytes(64))


def namespace() -> int:
    return os.open("/proc/self/ns/net", os.O_RDONLY)


def new_namespace() -> int:
    _check(_libc.unshare(CLONE_NEWNET), "unshare")
    return namespace()


def enter(space: int) -> None:
    _check(_libc.setns(space, CLONE_NEWNET), "setns")


def set_sysctls(values: dict[str, str]) -> None:
    for name, value in values.items():
        try:
            with open(f"/proc/sys/net/{name}", "wb", buffering=0) as file:
                file.write(value.encode())
        except OSError:
            raise ValueError(f"Linux refuses sysctl.{name.rpartition('/')[2]}={value}") from None


def become_a_reader(user: int) -> None:
    """Changes to a user whose only privilege, which programs inherit, is to read any file."""
    reading = 1 << CAP_DAC_READ_SEARCH
    _check(_libc.prctl(PR_SET_SECUREBITS, KEEP_CAPABILITIES_ACROSS_USERS, 0, 0, 0), "securebits")
    os.setgid(user)
    os.setuid(user)
    header = ctypes.create_string_buffer(_struct.pack("Ii", CAPABILITIES_VERSION_3, 0))
    _check(_libc.capset(header, _struct.pack("6I", reading, reading, reading, 0, 0, 0)), "capset")
    _check(_libc.prctl(PR_CAP_AMBIENT, RAISE, CAP_DAC_READ_SEARCH, 0, 0), "ambient capability")
    _check(_libc.prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "no_new_privs")


def segment_udp_in_software(device: str) -> None:
    """Otherwise a batch of datagrams would cross the bottleneck as one packet."""
    count = _struct.unpack_from(
        "I", _ethtool(device, _struct.pack("IIQ4x", GSSET_INFO, 0, 1 << FEATURES)), 16
    )[0]
    names = _ethtool(device, _struct.pack("III", GSTRINGS, FEATURES, count) + bytes(32 * count))[
        12:
    ]
    block, bit = divmod(names.index(b"tx-udp-segmentation\0") // 32, 32)
    blocks = [_struct.pack("II", (n == block) << bit, 0) for n in range(-(-count // 32))]
    _ethtool(device, _struct.pack("II", SFEATURES, len(blocks)) + b"".join(blocks))


def _ethtool(device: str, command: bytes) -> bytes:
    request = ctypes.create_string_buffer(command)
    named = _struct.pack("16sP16x", device.encode(), ctypes.addressof(request))
    fcntl.ioctl(_socket.socket(), SIOCETHTOOL, named)
    return request.raw


def segment_in_software(device: str) -> None:
    """Turns off TSO. The stack still builds bursts, and cuts them into packets as they leave."""
    _ethtool(device, _struct.pack("II", ETHTOOL_STSO, 0))


def park_a_frame(device: str) -> None:
    """Queues a one-byte frame in the class beneath RED that never sends it; see queues.py."""
    socket = _socket.socket(_socket.AF_PACKET, _socket.SOCK_RAW)
    socket.setsockopt(_socket.SOL_SOCKET, _socket.SO_PRIORITY, PARKING_CLASS)
    socket.sendto(bytes(15), (device, 0))


class Tool:
    """`ip` or `tc` in batch mode, in the present namespace."""

    def __init__(self, words: list[str], output: str = "/dev/null") -> None:
        reading, self._writing = os.pipe()
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
        files = [
            (os.POSIX_SPAWN_DUP2, reading, 0),
            (os.POSIX_SPAWN_OPEN, 1, output, flags, 0o600),
            (os.POSIX_SPAWN_OPEN, 2, "complaints", flags, 0o600),
        ]
        words = [*words, "-batch", "-"]
        self._pid = os.posix_spawn(words[0], words, os.environ, file_actions=files)
        os.close(reading)

    def tell(self, lines: str) -> None:
        left = lines.encode()
        try:
            while left:
                left = left[os.write(self._writing, left) :]
        except BrokenPipeError:
            self.finish()

    def finish(self) -> None:
        os.close(self._writing)
        if os.waitpid(self._pid, 0)[1]:
            with open("complaints") as file:
                raise ValueError(f"the network could not be set up: {file.read()[-500:]}")
