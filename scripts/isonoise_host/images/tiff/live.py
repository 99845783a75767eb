"""A TIFF that is whole after every page, for frames that come from a camera.

A page is its strip and then its directory. Only when both are written does the page before get its
link to it, so a process can end at any point. Each page has the tag FRAME, with the frame's number
and a checksum. A page with the tag RECORD gives the table for itself and those that follow.
"""

import os
import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from isonoise.extras import require

from ..stack import Stack, Tag, damaged, missing_frames
from .structure import FRAME, Pages
from .tags import LONG, LONG8, RECORD, UNDEFINED, number_tag
from .writer import CLASSIC_LIMIT, Storage, directory, storage_tags

__all__: list[str] = []

_FRAME = struct.Struct("<II")


class LiveTiff:
    """Writes a new file, whose pages are like `frame`, in a `with` block.

    It is a BigTIFF unless `bound`, the most bytes that the file can come to, rules that out.
    """

    def __init__(self, path: Path, frame: Stack, storage: Storage, bound: int | None) -> None:
        self._big = bound is None or bound >= CLASSIC_LIMIT
        self._common = list(storage_tags(frame, storage, planes=1, order="<"))
        self._file = path.open("wb", buffering=0)
        self._link_format = struct.Struct("<Q" if self._big else "<I")
        self._link = self._link_format.size  # where the next directory's position goes
        self._record, self.pages, self.size = b"", 0, 2 * self._link

    def add(self, number: int, strip: Any, record: bytes | None, extra: Iterable[Tag] = ()) -> None:
        """Append a page. If that fails, the file stays as it was."""
        word, in_force = LONG8 if self._big else LONG, record or self._record
        tags = [*self._common, *extra, *([Tag(RECORD, UNDEFINED, record)] if record else [])]
        tags += [number_tag(273, word, [self.size]), number_tag(279, word, [len(strip)])]
        tags.append(Tag(FRAME, LONG, _FRAME.pack(number, _checksum(in_force, number, strip))))
        # A link that lay across two pages of memory could be written by half.
        to_link = 8 + 20 * len(tags) if self._big else 2 + 12 * len(tags)
        padding = bytes(-(self.size + len(strip) + to_link) % 8)
        start = self.size + len(strip) + len(padding)
        entries = directory(start, sorted(tags, key=itemgetter(0)), "<", self._big, last=True)
        try:
            if not self.pages:
                self._write(0, b"II+\0\x08\0\0\0" if self._big else b"II*\0")
            self._write(self.size, strip, padding + entries)
        except BaseException:
            with suppress(OSError):
                self._file.truncate(self.size)
            raise
        self._write(self._link, self._link_format.pack(start))
        self._link, self._record = start + to_link, in_force
        self.pages, self.size = self.pages + 1, start + len(entries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._file:
            os.fsync(self._file.fileno())

    def _write(self, position: int, *parts: Any) -> None:
        self._file.seek(position)
        for part in parts:
            rest = memoryview(part)
            while rest:
                rest = rest[self._file.write(rest) :]


def as_live(stack: Stack, pages: Pages) -> Stack:
    """`stack` with its frames' numbers and tables. Each is checked as it is read."""
    frames, records = [], []
    for index in range(len(pages)):
        own = {e.code: pages.value(e) for e in pages.entries(index) if e.code in (FRAME, RECORD)}
        if len(own.get(FRAME, b"")) != _FRAME.size:
            raise damaged(stack.path, f"frame {index} has lost its number")
        frames.append(struct.unpack(f"{pages.tiff.byteorder}II", own[FRAME]))
        if RECORD in own:
            records.append((index, own[RECORD]))

    def read(index: int) -> NDArray[Any]:
        number, checksum = frames[index]
        place = bisect_right(records, index, key=itemgetter(0))
        record = records[place - 1][1] if place else b""
        strip = b"".join(pages.strips(index))
        if _checksum(record, number, strip) != checksum:
            raise damaged(stack.path, f"frame {index} fails its checksum")
        # From the bytes that were checked, since the checksum does not cover the page's tags.
        if not record:
            return np.frombuffer(strip, "<u2").astype(stack.dtype, casting="equiv")
        codes = require("imagecodecs", "images").jpeg8_decode(strip)
        return codes.astype(stack.dtype, casting="equiv")

    numbers = [number for number, _ in frames]
    cut = [f"it is cut short after {len(pages):,} frames, which are used"] if pages.is_cut else []
    return replace(
        stack,
        _read=read,
        metadata=stack.metadata | {"frame_numbers": numbers},
        warnings=(*cut, *missing_frames(numbers)),
        later_records=tuple(records[1:]),
    )


def _checksum(record: bytes, number: int, strip: Any) -> int:
    """It covers the record too, so that no frame can pass with another's table."""
    return zlib.crc32(strip, zlib.crc32(record + number.to_bytes(4, "little")))
