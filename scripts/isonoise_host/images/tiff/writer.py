"""Writes a TIFF as a stream: first all the pixels, then all the directories.

tifffile's writer must know the tags, and whether the file needs BigTIFF, before the first pixel.
With the directories last, a checksum can be a tag, and a file is BigTIFF only if it really passes
4 GB. Uncompressed frames lie back to back, as ImageJ and memory maps need them.
"""

import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from operator import itemgetter
from typing import Any, BinaryIO, Literal

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from ...files.kinds import SIGNATURE
from ..stack import Stack, Tag
from .description import describe
from .structure import ITEM_SIZES
from .tags import (
    ASCII,
    COLOR_MAP,
    DESCRIPTION,
    HIGHEST_VALUE,
    LONG,
    LONG8,
    LOWEST_VALUE,
    SHORT,
    number_tag,
    tags_from,
)

__all__: list[str] = []

CLASSIC_LIMIT = 2**32
_HEADER_SIZE = 16  # room for either kind of header
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}


@dataclass(frozen=True)
class Storage:
    """How the pixels of a page are stored."""

    dtype: np.dtype[Any]
    rows_per_strip: int
    compression: COMPRESSION = COMPRESSION.NONE
    predictor: bool = False
    bits: int = 0  # of a sample, if fewer than those of `dtype`


class TiffStream:
    """A TIFF with the shape, axes and metadata of `source`. Add every frame, and then finish."""

    def __init__(self, file: BinaryIO, source: Stack, storage: Storage) -> None:
        self._file, self._source, self._storage = file, source, storage
        self._order = byte_order(source)
        self._planes = source.shape[-3] if source.axes.endswith("SYX") else 1
        self._lengths = array("Q")
        self._start = file.write(bytes(_HEADER_SIZE) + SIGNATURE * source.derived)

    def add(self, strips: Iterable[Any]) -> None:
        """Append the strips of one frame, compressed and in `byte_order(source)`."""
        for strip in strips:
            self._lengths.append(self._file.write(strip))

    def finish(self, *, codes: bool, extra: Iterable[Tag] = ()) -> None:
        """Write the directories. `extra` goes on the first page, and wins over any other tag."""
        source, pages = self._source, len(self._source) // self._planes
        texts = describe(source, self._storage.dtype, pages, codes)
        # These tags hold levels, and a colour map is for the levels that it was made for.
        in_levels = {LOWEST_VALUE, HIGHEST_VALUE, COLOR_MAP}
        if not codes and self._storage.dtype == np.uint16:
            in_levels = set() if texts[0].startswith(b"ImageJ=") else {COLOR_MAP}
        extra = list(extra)
        replaced = {DESCRIPTION, *in_levels, *(tag.code for tag in extra)}
        first = [tag for tag in tags_from(source.metadata) if tag.code not in replaced]
        first += [*(Tag(DESCRIPTION, ASCII, text) for text in texts), *extra]

        def tags_of(page: int) -> list[Tag]:
            if page == 0:
                return first
            tags = source.page_tags(page * self._planes) if source.page_tags else []
            return [tag for tag in tags if tag.code not in (LOWEST_VALUE, HIGHEST_VALUE, COLOR_MAP)]

        start = self._file.tell() + self._file.write(bytes(self._file.tell() % 2))
        big = start >= CLASSIC_LIMIT or not self._write_directories(start, tags_of, big=False)
        if big:
            self._write_directories(start, tags_of, big=True)
        self._file.seek(0)
        self._file.write(b"II" if self._order == "<" else b"MM")
        self._file.write(
            self._pack("HHHQ", 43, 8, 0, start) if big else self._pack("HI", 42, start)
        )

    def _write_directories(
        self, start: int, tags_of: Callable[[int], list[Tag]], big: bool
    ) -> bool:
        """Returns False if they do not fit in a classic TIFF."""
        pages, position = len(self._source) // self._planes, self._file.seek(start)
        common = list(storage_tags(self._source, self._storage, self._planes, self._order))
        for page, strips in enumerate(self._strip_tags(pages, LONG8 if big else LONG)):
            own = [*tags_of(page), *strips]
            given = {tag.code for tag in own}
            # The sort is stable, so a repeated tag keeps its order.
            tags = sorted([*(t for t in common if t.code not in given), *own], key=itemgetter(0))
            if not big and position + sum(len(tag.value) + 20 for tag in tags) >= CLASSIC_LIMIT:
                return False
            is_last = page == pages - 1
            position += self._file.write(directory(position, tags, self._order, big, is_last))
        return True

    def _strip_tags(self, pages: int, type: int) -> Iterator[tuple[Tag, Tag]]:
        count, start = len(self._lengths) // pages, self._start
        for page in range(pages):
            lengths = self._lengths[page * count : (page + 1) * count]
            *offsets, start = accumulate(lengths, initial=start)
            yield (
                number_tag(273, type, offsets, self._order),  # StripOffsets
                number_tag(279, type, lengths, self._order),  # StripByteCounts
            )

    def _pack(self, layout: str, *values: int) -> bytes:
        return struct.pack(self._order + layout, *values)


def directory(position: int, tags: list[Tag], order: str, big: bool, last: bool) -> bytes:
    """A directory at `position`, and its values. Unless it is the last, the next one follows."""

    def pack(layout: str, *numbers: int) -> bytes:
        return struct.pack(order + layout, *numbers)

    count, word, size = ("Q", "Q", 8) if big else ("H", "I", 4)
    entries, values = bytearray(pack(count, len(tags))), bytearray()
    values_start = position + len(entries) + len(tags) * (4 + 2 * size) + size
    for code, type, value in tags:
        entries += pack(f"HH{word}", code, type, len(value) // ITEM_SIZES[type])
        if len(value) <= size:
            entries += value.ljust(size, b"\0")
        else:
            entries += pack(word, values_start + len(values))
            values += value + bytes(len(value) % 2)
    return bytes(entries + pack(word, 0 if last else values_start + len(values)) + values)


def storage_tags(source: Stack, storage: Storage, planes: int, order: str) -> Iterator[Tag]:
    """The tags that all pages share. A page of planar colour holds `planes` frames."""
    rows, columns, *colours = source.frame_shape
    samples = colours[0] if colours else planes
    rgb = samples >= 3 and source.metadata.get("rgb", True)
    grey = PHOTOMETRIC.MINISWHITE if source.metadata.get("white_is_zero") else 1
    extra = source.metadata.get("extra_samples", [])
    extra = (extra + [0] * samples)[: samples - (3 if rgb else 1)]
    values = {
        256: (LONG, [columns]),  # ImageWidth
        257: (LONG, [rows]),  # ImageLength
        258: (SHORT, [storage.bits or 8 * storage.dtype.itemsize] * samples),
        259: (SHORT, [storage.compression]),
        262: (SHORT, [PHOTOMETRIC.RGB if rgb else grey]),
        277: (SHORT, [samples]),  # SamplesPerPixel
        278: (LONG, [min(storage.rows_per_strip, rows)]),
        284: (SHORT, [1 if colours else 2] * (samples > 1)),  # PlanarConfiguration
        317: (SHORT, [2] * storage.predictor),  # horizontal differences
        338: (SHORT, extra),  # ExtraSamples
        339: (
            SHORT,
            [_SAMPLE_FORMATS[storage.dtype.kind]] * samples * (storage.dtype.kind != "u"),
        ),
    }
    for code, (type, numbers) in values.items():
        if numbers:
            yield number_tag(code, type, numbers, order)


def byte_order(source: Stack) -> Literal["<", ">"]:
    """The source's, because tags such as ImageJ's metadata are copied as plain bytes."""
    return ">" if source.metadata.get("byte_order") == ">" else "<"
