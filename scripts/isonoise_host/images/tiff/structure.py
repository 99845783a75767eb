"""The directories of a TIFF, and whether they hold together.

tifffile salvages what it can from a damaged file: it logs a line, and returns fewer frames or
zeros. So each directory is checked here before tifffile decodes its pixels.
"""

import logging
import math
import struct
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from tifffile import TIFF, TiffFile, TiffFrame, TiffPage

from ..stack import ImageError, check_length, damaged

__all__: list[str] = []

ITEM_SIZES = {int(type): struct.calcsize(f"<{code}") for type, code in TIFF.DATA_FORMATS.items()}

FRAME = 65301  # a private tag, on each page of a file that grew frame by frame
_SUBFILE_TYPE, _WIDTH = 254, 256
_OFFSETS, _LENGTHS = (324, 273), (325, 279)  # of tiles, or else of strips
# Pages in which these tags are equal are decoded alike.
_CODING = {256, 257, 258, 259, 262, 266, 277, 278, 284, 317, 322, 323, 338, 339, 347, 530, 32997}
_WHOLE_NUMBERS = {1: "B", 3: "H", 4: "I", 13: "I", 16: "Q", 18: "Q"}
_MOST_ENTRIES = 4096

_is_quiet = ContextVar("is_quiet", default=False)
logging.getLogger("tifffile").addFilter(lambda record: not _is_quiet.get())


@contextmanager
def quietly() -> Iterator[None]:
    """Keep tifffile's log off the terminal, in this thread."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


class Entry(NamedTuple):
    """A tag in a directory. Its value is `inline`, or else `size` bytes from `start`."""

    code: int
    type: int
    size: int
    inline: bytes | None
    start: int


class Pages:
    """The pages of a file, read on demand. tifffile's own list would keep each one.

    Attributes:
        directories: where each directory of the file is.
        kept: which of them are pages of the image, in its order.
        is_live: whether the file grew frame by frame, as `live.py` writes it.
        is_cut: whether such a file ends before its last link does, as after a power cut.
    """

    def __init__(self, path: Path, tiff: TiffFile) -> None:
        self.path, self.tiff, self._file = path, tiff, tiff.filehandle
        self._entry = struct.Struct(f"{tiff.byteorder}HH{'Q8s' if tiff.is_bigtiff else 'I4s'}")
        self._order: Literal["little", "big"] = "little" if tiff.byteorder == "<" else "big"
        self.is_live = self.is_cut = False
        self.directories = self._follow_chain()
        self.kept: Sequence[int] = range(len(self.directories))
        self._coding = self._coding_of(self.entries(0))
        self.first = self.parse(0)

    def __len__(self) -> int:
        return len(self.kept)

    def __getitem__(self, index: int) -> TiffPage | TiffFrame:
        """A page that is like the first, with all of its strips or tiles there."""
        entries, page = self.entries(index), self.first
        offsets, lengths = self._segments(entries)
        if self._coding_of(entries) != self._coding:
            page = self.parse(index)
            if (page.shape, page.dtype) != (self.first.shape, self.first.dtype):
                raise mixed(self.path)
        short = page.compression == 1 and 8 * sum(lengths) < page.size * page.bitspersample
        count = math.prod(page.chunked)
        if short or (len(offsets), len(lengths)) != (count, count) or 0 in offsets + lengths:
            cause = f"page {index % len(self)} holds other pixels than its header claims"
            raise damaged(self.path, cause)
        if (end := max(map(sum, zip(offsets, lengths, strict=True)))) > self._file.size:
            check_length(self.path, end)
        if page is not self.first or self.kept[index] == 0:
            return page
        return TiffFrame(
            self.tiff,
            self.kept[index],
            offset=self.directories[self.kept[index]],
            keyframe=page,
            dataoffsets=offsets,
            databytecounts=lengths,
        )

    def strips(self, index: int) -> list[bytes]:
        """A page's strips or tiles as they are stored."""
        page = self[index]
        return list(map(self._read, page.dataoffsets, page.databytecounts))

    def parse(self, index: int) -> TiffPage:
        with self._file.lock, quietly():
            self._file.seek(self.directories[self.kept[index]])
            return TiffPage(self.tiff, self.kept[index])

    def entries(self, index: int) -> list[Entry]:
        return self._entries(self.directories[self.kept[index]])

    def value(self, entry: Entry) -> bytes:
        return self._read(entry.start, entry.size) if entry.inline is None else entry.inline

    def drop_thumbnails(self) -> None:
        """They follow the image or each of its pages, so most files need no search."""
        if self.first.is_reduced:
            raise ImageError(f"{self.path} starts with a thumbnail", "save it as a plain TIFF")
        if any(self._is_thumbnail(index) for index in {1 % len(self), -1}):
            self.kept = [n for index, n in enumerate(self.kept) if not self._is_thumbnail(index)]

    def loose_bytes(self, pixels_end: int = 0) -> list[range]:
        """The parts of the file that belong to no directory, tag or strip.

        `pixels_end` is where the frames end in a file that has one directory for all of them.
        """
        layout, spans = self.tiff.tiff, array("q", [0, 32])  # a header, and room for a signature
        spans.extend((self.first.dataoffsets[0], pixels_end) if pixels_end else ())
        for offset in self.directories:
            entries = self._entries(offset)
            size = layout.tagnosize + len(entries) * layout.tagsize + layout.offsetsize
            spans.extend((offset, offset + size))
            parts = [(entry.start, entry.size) for entry in entries if entry.inline is None]
            for start, length in (*parts, *zip(*self._segments(entries), strict=False)):
                if start == spans[-1]:
                    spans[-1] += min(length, self._file.size)
                elif start < self._file.size:
                    spans.extend((start, start + min(length, self._file.size)))
        pairs = np.frombuffer(spans, np.int64).reshape(-1, 2)
        starts, ends = pairs[pairs[:, 0].argsort()].T
        starts, ends = np.r_[starts[1:], self._file.size], np.maximum.accumulate(ends)
        wide = starts - ends > 16  # less is alignment
        return [range(end, start) for end, start in zip(ends[wide], starts[wide], strict=True)]

    def holds_data(self, part: range) -> bool:
        """Whether `part` is more than padding, going by its start and its end."""
        size = min(len(part), 2**16)
        ends = self._read(part.start, size) + self._read(part.stop - size, size)
        return bool(ends.strip(b"\0 "))

    def refuse_unlinked_pages(self) -> None:
        """A page that the chain skips leaves its pixels and its directory lying about."""
        page_bytes = sum(self.first.databytecounts)
        width = next(entry for entry in self.entries(0) if entry.code == _WIDTH)
        start = struct.pack(f"{self.tiff.byteorder}HH", width.code, width.type)
        sign = start + (1).to_bytes(self.tiff.tiff.offsetsize, self._order) + self.value(width)
        loose = self.loose_bytes()
        # A program that edits tags leaves old directories behind too, but no pixels.
        if sum(map(len, loose)) < page_bytes / 2 + len(self.directories) * self._directory_bytes():
            return
        for part in loose:
            size = min(len(part), 2 * page_bytes + 2**16)
            if sign in self._read(part.start, size) or sign in self._read(part.stop - size, size):
                raise damaged(self.path, "it holds pages that no directory leads to")

    def _directory_bytes(self) -> int:
        entries = self.entries(-1)
        return sum(self._entry.size + (0 if each.inline else each.size) for each in entries)

    def _read(self, start: int, size: int) -> bytes:
        with self._file.lock:
            self._file.seek(start)
            return self._file.read(size)

    def _follow_chain(self) -> list[int]:
        """The chain must end properly, and inside the file."""
        layout = self.tiff.tiff

        def number(position: int, code: str) -> int:
            if position + struct.calcsize(code) > self._file.size:
                page = max(len(offsets) - 1, 0)
                raise damaged(self.path, f"the directory of page {page} is missing")
            return struct.unpack(code, self._read(position, struct.calcsize(code)))[0]

        def following(offset: int) -> int:
            if not 0 < (count := number(offset, layout.tagnoformat)) <= _MOST_ENTRIES:
                raise damaged(self.path, f"page {len(offsets) - 1} claims {count:,} tags")
            link = number(offset + layout.tagnosize + count * layout.tagsize, layout.offsetformat)
            if len(offsets) == 1 or self.is_live:
                self.is_live |= any(entry.code == FRAME for entry in self._entries(offset))
            return link

        offsets: dict[int, None] = {}
        offset = number(layout.offsetsize, layout.offsetformat)
        while offset:
            if offset in offsets:
                raise damaged(self.path, "its pages form a loop")
            offsets[offset] = None
            try:
                offset = following(offset)
            except ImageError:
                if not self.is_live:
                    raise
                self.is_cut = True
                del offsets[offset]
                break
        if not offsets:
            raise damaged(self.path, "it has no pages")
        if len(offsets) > 1 and layout.offsetsize == 4 and self._file.size > 2**32:
            raise damaged(
                self.path, "it passes 4 GB but is no BigTIFF, so its offsets have wrapped"
            )
        return list(offsets)

    def _entries(self, offset: int) -> list[Entry]:
        layout = self.tiff.tiff
        with self._file.lock:
            (count,) = struct.unpack(layout.tagnoformat, self._read(offset, layout.tagnosize))
            table = self._file.read(count * layout.tagsize)
        entries = []
        for code, type, items, field in self._entry.iter_unpack(table):
            if type not in ITEM_SIZES:
                raise damaged(self.path, f"tag {code} has the unknown type {type}")
            if (size := items * ITEM_SIZES[type]) <= len(field):
                entries.append(Entry(code, type, size, field[:size], 0))
            elif 8 <= (start := int.from_bytes(field, self._order)) <= self._file.size - size:
                entries.append(Entry(code, type, size, None, start))
            else:
                raise damaged(self.path, f"the value of tag {code} lies outside the file")
        return entries

    def _numbers(self, entries: list[Entry], *codes: int) -> tuple[int, ...]:
        """The value of the first of these tags that is there."""
        found = (entry for code in codes for entry in entries if entry.code == code)
        if (entry := next(found, None)) is None or entry.type not in _WHOLE_NUMBERS:
            return ()
        layout = f"{entry.size // ITEM_SIZES[entry.type]}{_WHOLE_NUMBERS[entry.type]}"
        return struct.unpack(self.tiff.byteorder + layout, self.value(entry))

    def _segments(self, entries: list[Entry]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return self._numbers(entries, *_OFFSETS), self._numbers(entries, *_LENGTHS)

    def _coding_of(self, entries: list[Entry]) -> list[tuple[int, int, bytes]]:
        return [
            (each.code, each.type, self.value(each)) for each in entries if each.code in _CODING
        ]

    def _is_thumbnail(self, index: int) -> bool:
        entries = self.entries(index)
        is_reduced = any(kind & 1 for kind in self._numbers(entries, _SUBFILE_TYPE))
        is_reduced |= self._numbers(entries, 255) == (2,)  # the same, in an older tag
        return is_reduced and self._coding_of(entries) != self._coding


def mixed(path: Path) -> ImageError:
    return ImageError(f"{path} holds images of different sizes or types", "save each on its own")
