"""Tables to a camera and back.

The core needs only a table's words, but decoding needs its inverse. So the camera keeps each table
as a file, which any recorder can fetch: a curve or none, the words, and the LUT file, compressed.
Only the firmware's first table is a bare curve.
"""

import json
import logging
import struct
import zlib
from dataclasses import replace

from isonoise import Camera, FixedPointCurve, InputError, Lut
from isonoise.errors import Advice, Parameter
from isonoise_boards.camera import protocol
from isonoise_boards.camera.protocol import CHUNK_BYTES, Command, Result, Status
from isonoise_hdl.registers import table_crc, table_words

from ..recordings.record import pack_lut, unpack_lut
from .connection import PATIENCE, CameraError, Connection

__all__ = ["load_udp"]

_ATTEMPTS = 5
_LARGEST_DOCUMENT = 2**22
_DEVICE_RESULTS = {
    -1: "its parameters are out of range",
    -4: "it is for other bit depths",
    -13: "it does not fit the direct lookup",
}

_log = logging.getLogger(__name__)


def load_udp(table: Lut | Camera, address: str) -> Lut:
    """Make `table` that of the camera at "HOST:PORT" from its next frame on, and return it.

    Given a `Camera`, the firmware computes the table: Eq. 21, with the largest sigma_h that fits.
    The table lasts until the camera loses power. No failure leaves a part of one.
    """
    with Connection(address) as camera:
        if isinstance(table, Camera):
            curve = _curve_for(table, camera.status)
            lut, patience = curve.to_lut(), computing_time(curve.out_bits)
        else:
            _check_depths(table, camera.status)
            curve, lut, patience = None, table, 2 * PATIENCE
        status = _upload(camera, table_file(lut, curve), patience)
    if status.table_crc != table_crc(table_words(lut)):
        raise CameraError(
            f"the camera made the table with CRC {status.table_crc:08x}, which is not the model's",
            "build its firmware from this release",
        )
    return lut


def computing_time(out_bits: int) -> float:
    """Seconds to wait for the firmware to compute a table. A simulator needs a tenth of them."""
    return 30 + 2**out_bits / 4


def fetch_table(camera: Connection, crc: int) -> Lut | None:
    """The table with this CRC, or None if the camera no longer has it."""
    for _ in range(_ATTEMPTS):  # a file may give way to another of the same table meanwhile
        file, size = b"", 1
        while len(file) < size <= protocol.file_limit(camera.status.out_bits):
            reply = camera.ask(Command.READ, crc=crc, position=len(file))
            if reply.result == Result.NO_SUCH_TABLE:
                return None
            file, size = file + reply.data, reply.file_size if reply.data else 0
        if (lut := _table_in(file)) and table_crc(table_words(lut)) == crc:
            return lut
    raise CameraError(
        f"the camera's table {crc:08x} came without its inverse", "load it with isonoise load"
    )


def _curve_for(camera: Camera, status: Status) -> FixedPointCurve:
    """A camera file's depth is often a guess from its frames, so the camera's own counts."""
    if camera.bits != status.bits:
        _log.warning(
            f"the parameters are for {camera.bits} bits, and the camera has {status.bits}: they "
            f"are not scaled, and the table ends at {2 ** min(camera.bits, status.bits) - 1} DN"
        )
    return FixedPointCurve.from_camera(
        replace(camera, bits=status.bits, variance_curve=None),
        out_bits=status.out_bits,
        max_level=2 ** min(camera.bits, status.bits) - 1,
    )


def _check_depths(lut: Lut, status: Status) -> None:
    if (lut.bits, lut.out_bits) != (status.bits, status.out_bits):
        raise InputError(
            f"the table is for {lut.bits} -> {lut.out_bits} bits, and the camera for "
            f"{status.bits} -> {status.out_bits}",
            Advice(
                "make it with ",
                Parameter("bits", status.bits),
                " and ",
                Parameter("out_bits", status.out_bits),
            ),
        )


def table_file(lut: Lut, curve: FixedPointCurve | None = None) -> bytes:
    """With `curve`, the words are left for the firmware to compute."""
    words = table_words(lut)
    if curve:
        head = protocol.pack_curve(curve) + bytes(2 * len(words))
    else:
        head = protocol.CURVE.pack(*[0] * 6, lut.bits, lut.out_bits)
        head += struct.pack(f"<{len(words)}H", *words)
    # Only the tables are needed to decode. The rest stays behind if there is no room for it.
    saturation = {"saturation": lut.saturation} if lut.saturation else {}
    for kept in (lut, replace(lut, noise=None, curve="table", parameters=saturation)):
        file = head + zlib.compress(json.dumps(pack_lut(kept), separators=(",", ":")).encode(), 9)
        if len(file) <= (limit := protocol.file_limit(lut.out_bits)):
            return file + bytes(-len(file) % 4)
    raise InputError(f"the table takes {len(file):,} bytes, and the camera has room for {limit:,}")


def _table_in(file: bytes) -> Lut | None:
    try:
        if len(file) == protocol.CURVE.size:
            return protocol.unpack_curve(file).to_lut()
        *_, out_bits = protocol.CURVE.unpack_from(file)
        packed = file[protocol.CURVE.size + 2 * (2**out_bits + 2) :]
        return unpack_lut(zlib.decompressobj().decompress(packed, _LARGEST_DOCUMENT).decode())
    except (struct.error, zlib.error, ValueError, TypeError, AttributeError, OverflowError):
        return None  # whoever loaded it was free to send anything


def _upload(camera: Connection, file: bytes, patience: float) -> Status:
    crc = zlib.crc32(file)
    for _ in range(_ATTEMPTS):  # another host, or a late packet, may write into the same file
        outcome = "the old table stays"
        try:
            for position in range(0, len(file), CHUNK_BYTES):
                camera.ask(
                    Command.WRITE, file[position : position + CHUNK_BYTES], position=position
                )
            outcome = "it has the old table or the new one, whole"
            result, _, status, _ = camera.ask(
                Command.COMMIT,
                position=len(file),
                crc=crc,
                previous=camera.status.loads,
                patience=patience,
            )
        except CameraError as error:
            raise CameraError(f"{error.cause} ({outcome})", error.fix) from None
        if result == Result.OK:
            return status
        if result not in (Result.STALE, Result.DAMAGED):
            cause = _DEVICE_RESULTS.get(result, f"result {result}")
            raise CameraError(f"the camera refused the table ({cause}), and keeps its old one")
    raise CameraError("another host keeps loading the camera", "load again when it has finished")
