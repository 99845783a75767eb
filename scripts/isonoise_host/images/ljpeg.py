"""Lossless JPEG from the coder core: one frame, or a stream as a receiver wrote it to disk."""

import mmap
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isonoise import InputError
from isonoise.checks import code_dtype
from isonoise.errors import raise_if_exhausted
from isonoise.extras import require
from isonoise.ljpeg import FileInfo, LosslessJpeg, describe
from isonoise.ljpeg.segments import EOI, NUMBER_AT, VERSION, WIDTH_AT

from ..files.kinds import LJPEG_START
from .flat import byte_reader
from .stack import ImageError, Stack, damaged, missing_frames

__all__: list[str] = []


class _File(NamedTuple):
    start: int
    size: int
    info: FileInfo

    @property
    def number(self) -> int:
        return self.info.number or 0

    @property
    def setting(self) -> tuple[object, ...]:
        return self.info.frame_size, self.info.table_crc


def open_ljpeg(path: Path, resources: ExitStack) -> Stack:
    """The whole frames. One that is flagged, cut short or damaged is left out, with a warning."""
    decode, read = require("imagecodecs", "images").jpeg8_decode, byte_reader(path, resources)
    files, parts = [], 0
    for start, part in _parts(path):
        parts += 1
        if info := _checked(part, decode):
            files.append(_File(start, len(part), info))
    if not files:
        head = read(0, min(NUMBER_AT, path.stat().st_size)).tobytes()
        if LJPEG_START.match(head) and head[-1] > VERSION:
            raise ImageError(f"{path} is from a later version's coder", "update isonoise")
        raise damaged(path, "it holds no whole frame")
    files = _of_one_setting(path, files)

    def frame(index: int) -> NDArray[Any]:
        return decode(read(files[index].start, files[index].size))

    first = files[0].info
    shape = first.frame_size if parts == 1 else (len(files), *first.frame_size)
    dtype = np.dtype(code_dtype(first.precision))
    stack = Stack(path, "lossless JPEG", shape, "TYX"[-len(shape) :], dtype, frame)
    stack.table_crc = first.table_crc
    stack.metadata = {"frame_numbers": [file.number for file in files]}
    stack.warnings = tuple(_missing([file.number for file in files], parts))
    return stack


def _parts(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each file with its place, and each scrap between two. Zeros there are only padding."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        starts = [match.start() for match in LJPEG_START.finditer(content)]
        for start, limit in pairwise([0, *starts, len(content)]):
            end = content.find(EOI, start + WIDTH_AT + 2, limit)  # past the fields that may hold it
            end = limit if end < 0 else end + len(EOI)
            for a, b in (start, end), (end, limit):
                if (part := content[a:b]).strip(b"\0"):
                    yield a, part


def _checked(file: bytes, decode: Callable[[bytes], NDArray[Any]]) -> FileInfo | None:
    """What a file says of itself, if it is exactly the coder's file for the pixels that it gives.

    A decoder makes up what a scan lacks and ignores what is left over, so a lost or repeated
    packet would otherwise pass.
    """
    try:
        info = describe(file)
        rows, columns = info.frame_size
        if not info.is_whole or rows * columns > 8 * len(file):  # a pixel takes a bit at least
            return None
        if info.number is None or info.table_crc is None:
            return None
        coding = info.bayer, info.predictor, info.code_lengths
        jpeg = LosslessJpeg(info.precision, info.frame_size, *coding)
        again = jpeg.encode(decode(file).reshape(rows, columns), info.number, info.table_crc)
    except (InputError, RuntimeError, ValueError) as error:  # libjpeg's errors are RuntimeErrors
        raise_if_exhausted(error)
        return None
    return info if again == file else None


def _of_one_setting(path: Path, files: list[_File]) -> list[_File]:
    """The files, without any that alone differs from the two around it: its header is damaged."""
    triples = zip(files, files[1:], files[2:], strict=False)
    lone = {b.start for a, b, c in triples if a.setting == c.setting != b.setting}
    files = [file for file in files if file.start not in lone]
    if other := next((file for file in files if file.setting != files[0].setting), None):
        what = "table" if other.info.frame_size == files[0].info.frame_size else "size"
        raise ImageError(
            f"{path} changes its {what} at frame number {other.number}",
            f"split it with head -c {other.start} and tail -c +{other.start + 1}",
        )
    return files


def _missing(numbers: list[int], parts: int) -> Iterator[str]:
    if broken := parts - len(numbers):
        yield f"{broken:,} of its {parts:,} frames are not whole, and are left out"
    yield from missing_frames(numbers)
