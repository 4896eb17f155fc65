"""Runs a command in a network namespace that has only loopback. It needs no iproute2.

offline.py COMMAND [WORD ...]
"""

import fcntl
import os
import socket
import struct
import sys

SIOCSIFFLAGS, IFF_UP = 0x8914, 1
INSIDE = "--inside"

if sys.argv[1] != INSIDE:
    mapping = [] if os.geteuid() == 0 else ["--map-root-user"]
    again = [sys.executable, __file__, INSIDE, *sys.argv[1:]]
    os.execvp("unshare", ["unshare", *mapping, "--net", *again])
with socket.socket() as any_socket:
    fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
os.execvp(sys.argv[2], sys.argv[2:])
