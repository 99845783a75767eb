"""Many datagrams from a socket at once.

A gigabit is 81,000 packets a second. With a system call for each, they take half a core, and each
call gives Python's other threads a turn. Linux's recvmmsg(2) takes them in batches, but Python's
socket module lacks it.
"""

import ctypes
import mmap
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_int, c_size_t, c_uint, c_void_p
from functools import partial

__all__: list[str] = []

BATCH = 128
LONGEST = 2048  # bytes. The rest of a longer datagram is lost


def batch_reader(link: socket.socket) -> Callable[[], list[bytes]]:
    """Each call gives one datagram or more, or raises as `recv` does. `link` must not block."""
    return _LinuxReader(link) if sys.platform == "linux" else partial(_one_by_one, link)


def _one_by_one(link: socket.socket) -> list[bytes]:
    datagrams = [link.recv(LONGEST)]
    with suppress(OSError):
        while len(datagrams) < BATCH:
            datagrams.append(link.recv(LONGEST))
    return datagrams


class _IoVec(ctypes.Structure):
    _fields_ = (("base", c_void_p), ("len", c_size_t))


class _MsgHdr(ctypes.Structure):
    _fields_ = (
        ("name", c_void_p),
        ("namelen", c_uint),
        ("iov", ctypes.POINTER(_IoVec)),
        ("iovlen", c_size_t),
        ("control", c_void_p),
        ("controllen", c_size_t),
        ("flags", c_int),
    )


class _MMsgHdr(ctypes.Structure):
    _fields_ = (("hdr", _MsgHdr), ("len", c_uint))


class _LinuxReader:
    def __init__(self, link: socket.socket) -> None:
        self._link, self._recvmmsg = link, ctypes.CDLL(None, use_errno=True).recvmmsg
        self._buffer = mmap.mmap(-1, BATCH * LONGEST)  # whose slices are bytes
        self._starts = range(0, BATCH * LONGEST, LONGEST)
        self._messages = (_MMsgHdr * BATCH)()
        address = ctypes.addressof(ctypes.c_char.from_buffer(self._buffer))
        for message, start in zip(self._messages, self._starts, strict=True):
            message.hdr = _MsgHdr(iov=ctypes.pointer(_IoVec(address + start, LONGEST)), iovlen=1)
        words = memoryview(self._messages).cast("B").cast("I")
        self._sizes = words[_MMsgHdr.len.offset // 4 :: ctypes.sizeof(_MMsgHdr) // 4]

    def __call__(self) -> list[bytes]:
        count = self._recvmmsg(self._link.fileno(), self._messages, BATCH, 0, None)
        if count < 0:
            raise OSError(number := ctypes.get_errno(), os.strerror(number))
        places = zip(self._starts, self._sizes[:count], strict=False)
        return [self._buffer[start : start + size] for start, size in places]
