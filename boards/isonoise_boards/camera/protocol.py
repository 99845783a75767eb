"""The camera's packets. The host, the gateware and, through protocol.h, the firmware share this.

A packet is a UDP datagram of little-endian 32-bit words: a magic word, fixed fields, data padded to
whole words, and zlib's CRC-32 of all that. LiteEth neither makes nor checks UDP's own checksum.
"""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum, IntFlag
from typing import NamedTuple

from isonoise import FixedPointCurve

PORT = 1288
REQUEST_MAGIC, REPLY_MAGIC, FRAME_MAGIC = b"isQ1", b"isA1", b"isF1"  # 1 is the version

FRAME_BYTES = 1440  # of a frame in one packet, which then fits an MTU of 1,500
CHUNK_BYTES = 1024  # of a table file in one request or reply
PIXELS_A_WORD = 2  # in a raw frame, whose lines are padded to whole words


class Command(IntEnum):
    """Each can be repeated without harm, and one that comes late is refused as STALE."""

    STATUS = 0
    START = 1  # send coded frames to the sender, under `token`. `previous` is the camera's token
    START_RAW = 2
    STOP = 3  # the stream with `token`
    WRITE = 4  # the data to `position` of the next table file
    COMMIT = 5  # that file, of `position` bytes and this `crc`. `previous` is the status's `loads`
    READ = 6  # from `position` of the file whose table has this `crc`


class Result(IntEnum):
    """A negative result is the driver's `isonoise_result`."""

    OK = 0
    MALFORMED = 1
    STALE = 2  # `previous` is no longer true
    DAMAGED = 3  # the file does not have its CRC
    NO_SUCH_TABLE = 4


class Mode(IntEnum):
    IDLE = 0
    CODED = 1
    RAW = 2


class Request(NamedTuple):
    """The reply repeats `sequence`. A request with the stream's `token` keeps it going."""

    command: int
    sequence: int = 0
    token: int = 0
    position: int = 0
    crc: int = 0
    previous: int = 0


class Status(NamedTuple):
    """The camera's state, which is in every reply. The counts begin at 0 with each stream.

    Attributes:
        rows, columns: of a frame.
        bits, out_bits: the depths that a table must have.
        mode: 0 for no stream, 1 for coded frames and 2 for raw ones.
        token: that of the last stream.
        table_crc: the CRC of the table that the next frame gets.
        loads: the tables taken since power-up, that one included.
        frames: those that have begun.
        dropped: those that the link could not carry.
        cut: those that the coder could not keep up with.
        period: pixel clocks for each two pixels. The firmware raises it when a frame is lost.
        clipped_low, clipped_high: the last frame's pixels below and above the table's range.
    """

    rows: int
    columns: int
    bits: int
    out_bits: int
    mode: int
    token: int
    table_crc: int
    loads: int
    frames: int
    dropped: int
    cut: int
    period: int
    clipped_low: int
    clipped_high: int


class Flag(IntFlag):
    LAST = 1
    RAW = 2


REQUEST = struct.Struct(f"<4s{len(Request._fields)}I")
# After the magic word: the sequence number, the result, the size of a file being read, the status.
REPLY = struct.Struct(f"<4sIiI{len(Status._fields)}I")
# The stream's token, the frame's number, the table's CRC, the data's position and size, the flags.
FRAME = struct.Struct("<4sIIIIHH")
# The C struct `isonoise_curve`. It begins a table file. The table's words follow, and then whatever
# the host wants back with them. Unless the gain is 0, the firmware computes the words.
CURVE = struct.Struct("<5QIBB2x")

_RESIDUE = 0x2144DF1C  # the CRC-32 of anything that ends in its own


def sealed(head: bytes, data: bytes = b"") -> bytes:
    """A whole packet."""
    body = b"".join((head, data, bytes(-len(data) % 4)))
    return body + zlib.crc32(body).to_bytes(4, "little")


def is_sound(packet: bytes | memoryview) -> bool:
    return zlib.crc32(packet) == _RESIDUE


def frame_packets(
    content: bytes, token: int, number: int, table_crc: int | None
) -> Iterator[bytes]:
    """The twin of the `Packetizer`. A raw frame has no `table_crc`."""
    for position in range(0, len(content), FRAME_BYTES):
        data = content[position : position + FRAME_BYTES]
        flags = Flag.RAW if table_crc is None else 0
        flags |= Flag.LAST if position + len(data) == len(content) else 0
        fields = token, number, table_crc or 0, position, len(data), flags
        yield sealed(FRAME.pack(FRAME_MAGIC, *fields), data)


def pack_curve(curve: FixedPointCurve) -> bytes:
    numbers = curve.gain, curve.dark_noise, curve.dark_level, curve.sigma_h, curve.margin
    return CURVE.pack(*numbers, curve.max_level, curve.bits, curve.out_bits)


def unpack_curve(file: bytes) -> FixedPointCurve:
    *numbers, margin, max_level, bits, out_bits = CURVE.unpack_from(file)
    rest = {"margin": margin, "max_level": max_level, "bits": bits, "out_bits": out_bits}
    return FixedPointCurve(*numbers, **rest)


def file_limit(out_bits: int) -> int:
    """The most bytes in a table file."""
    return max(4096, 16 << out_bits)


def c_header(**constants: int) -> str:
    """protocol.h: all of the above that the firmware needs, and `constants`."""
    constants |= {
        "REQUEST_MAGIC": int.from_bytes(REQUEST_MAGIC, "little"),
        "REPLY_MAGIC": int.from_bytes(REPLY_MAGIC, "little"),
        "CHUNK_BYTES": CHUNK_BYTES,
    }
    for kind in (Command, Result, Mode):
        constants |= {f"{kind.__name__.upper()}_{item.name}": item.value for item in kind}
    lines = [f"#define {name} {value}" for name, value in constants.items()]
    for name, fields in (("request_fields", Request._fields), ("status_fields", Status._fields)):
        lines.append(f"typedef struct {{ uint32_t {', '.join(fields)}; }} {name};")
    return "\n".join(["#include <stdint.h>", *lines, ""])
