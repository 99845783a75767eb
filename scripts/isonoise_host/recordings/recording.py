"""A file of codes, read as levels frame by frame."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from isonoise import DarkOffsets, Lut
from isonoise.errors import Advice, Parameter, at
from isonoise.lookup import look_up

from ..files.atomic import StrPath
from ..images import RawFormat, Stack
from ..images.reader import gather, open_silently
from ..images.stack import ImageError, damaged
from .parallel import count_threads, in_order
from .record import Record, frame_checksum, read_record, table_crcs
from .source.metadata import restored
from .source.stamp import Stamp

__all__ = ["Recording", "open_recording", "read_recording"]


class Recording:
    """An open file of codes. `recording[i]` and iteration give decoded frames.

    Each frame is checked against its checksum as it is read. Get one from `open_recording`.

    Attributes:
        lut: the table. A recording from a camera may have several, and then only `lut_of` answers.
        offsets: the dark offsets that are added to the decoded frames, if any.
        shape, axes, metadata: those of the image that was encoded, as in `Stack`. Levels in the
            metadata are those of the decoded frames.
        dtype: the type of the decoded frames.
    """

    def __init__(
        self,
        stack: Stack,
        record: Record | None,
        lut: Lut,
        dtype: DTypeLike,
        offsets: DarkOffsets | None = None,
    ) -> None:
        self._tables = record.tables if record and record.changes else ((0, lut),)
        self._inverses = {t: t.decode(np.arange(2**t.out_bits), dtype) for _, t in self._tables}
        self._stamp, self._warnings = Stamp(), list(stack.warnings)
        if record:
            # These come from the record, because it has a checksum and the TIFF's tags have none.
            metadata, taken_out = restored(record)
            self._warnings = [*self._warnings, *taken_out] if record.live else taken_out
            stack = replace(stack, shape=record.shape, axes=record.axes, metadata=metadata)
            self._stamp = Stamp(record.stamp_boxes)
        self._stack, self._record = stack, record
        self.offsets = record.offsets if record else offsets
        self.dtype = _without_offset(self._inverses[self._tables[0][1]], record).dtype
        self.shape, self.axes, self.metadata = stack.shape, stack.axes, stack.metadata

    @property
    def lut(self) -> Lut:
        if len(self._inverses) > 1:
            raise ImageError(
                f"{self._stack.path} holds {len(self._inverses)} tables, and not one",
                "decode it, or in Python take a frame's with lut_of",
            )
        return self._tables[0][1]

    def lut_of(self, index: int) -> Lut:
        """The table that made one frame."""
        index = range(len(self))[index]
        return self._tables[bisect_right(self._tables, index, key=itemgetter(0)) - 1][1]

    def codes(self, index: int) -> NDArray[Any]:
        """The codes of one frame."""
        codes, path, bits = self._stack[index], self._stack.path, self.lut_of(index).out_bits
        record = self._record
        if record and not record.live and frame_checksum(codes) != record.frame_crc32[index]:
            raise damaged(path, f"frame {index % len(self)} fails its checksum")
        if 8 * codes.itemsize > bits and (top := int(codes.max())) >> bits:
            raise ImageError(
                f"{path} holds {top}, which is no {bits}-bit code",
                "give a file of codes, and the table that made them",
            )
        return codes

    def __getitem__(self, index: int) -> NDArray[Any]:
        levels = look_up(self._inverses[self.lut_of(index)], self.codes(index), "code", alone=True)
        if self.offsets:
            bits = 16 if self.lut.linearizes else self.lut.bits
            with at(self._stack.path):
                levels = self.offsets.add(levels, bits, self.lut.saturation)
        levels = _without_offset(levels, self._record)
        if self._record and self._record.stamps:
            self._stamp.put(levels, self._record.stamps[index])
        return levels

    def check(self, threads: int | None = None) -> None:
        """Read every frame, and raise `ValueError` at the first that is damaged."""
        frame_bytes = 2 * math.prod(self._stack.frame_shape)
        frames = in_order(self.codes, range(len(self)), count_threads(threads), frame_bytes)
        with closing(frames):
            for _ in frames:
                pass

    def __len__(self) -> int:
        return len(self._stack)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def open_recording(
    path: StrPath,
    lut: Lut | None = None,
    *,
    dtype: DTypeLike = np.uint16,
    raw: RawFormat | None = None,
    offsets: DarkOffsets | None = None,
) -> Recording:
    """Open a file of codes, to be decoded frame by frame. Use it in a `with` block.

    A file from `encode_file` needs nothing else. Bare codes, in any image format or as `raw`
    data, need their `lut`, and the `offsets` if their core subtracted any.
    `dtype` is uint16 or, with less bias, float32. Signed data that was
    encoded with an offset comes back signed.
    """
    with ExitStack() as on_failure:
        stack = on_failure.enter_context(open_silently(Path(path), raw, codes=True))
        record = read_record(stack)
        others = (own for _, own in record.tables if own != lut) if record and lut else iter(())
        if lut and (other := next(others, None)):
            raise ImageError(
                f"{path} carries table {other.checksum}, which is not the table "
                f"{lut.checksum} that was given",
                Advice("leave out ", Parameter("lut")),
            )
        if record and offsets and offsets != record.offsets:
            raise ImageError(
                f"{path} was not encoded with these offsets",
                Advice("leave out ", Parameter("offsets")),
            )
        if stack.table_crc is not None:
            _check_name(stack, lut)
        if (table := record.lut if record else lut) is None:
            raise ImageError(
                f"{path} carries no table",
                Advice("if it holds bare codes, give ", Parameter("lut")),
            )
        recording = Recording(stack, record, table, dtype, offsets)
        on_failure.pop_all()
    return recording


def read_recording(
    path: StrPath,
    lut: Lut | None = None,
    *,
    dtype: DTypeLike = np.uint16,
    raw: RawFormat | None = None,
    offsets: DarkOffsets | None = None,
) -> NDArray[Any]:
    """The decoded levels of a whole file. The arguments are those of `open_recording`."""
    with open_recording(path, lut, dtype=dtype, raw=raw, offsets=offsets) as recording:
        return gather(recording._stack, recording.__getitem__)


def _check_name(stack: Stack, lut: Lut | None) -> None:
    """The coder core writes the CRC of its table's words into each frame."""
    named = f"{stack.path} was made by the table with CRC {stack.table_crc:08x}"
    if lut is None:
        raise ImageError(named, Advice("give that table with ", Parameter("lut")))
    if stack.table_crc not in (crcs := table_crcs(lut)):
        raise ImageError(
            f"{named}, and this table's is {crcs[-1]:08x}",
            "give the one that was in the core, whose CRC isonoise info shows",
        )


def _without_offset(levels: NDArray[Any], record: Record | None) -> NDArray[Any]:
    if record is None or not record.offset:
        return levels
    if levels.dtype.kind == "f":
        return levels - record.offset
    # In the source's type, where the values fit. The end codes must not decode past it.
    stored = np.dtype(record.source["dtype"])
    fits = stored.kind in "ui" and stored.itemsize == 2 and not record.lut.linearizes
    limits = np.iinfo(stored if fits else np.int32)
    values = levels.astype(np.int32) - record.offset
    return values.clip(limits.min, limits.max).astype(limits.dtype)
