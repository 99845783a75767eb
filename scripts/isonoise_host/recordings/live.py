"""A recording that grows as a camera's frames come."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from isonoise import Lut

from ..files.outputs import Outputs
from ..images.stack import Stack, Tag
from ..images.tiff.live import LiveTiff
from ..images.tiff.tags import DATE_TIME, text_tag
from ..images.tiff.writer import Storage
from .compression import jpeg_storage
from .record import Record

__all__: list[str] = []


class LiveRecording:
    """Writes the claimed `path` in a `with` block. The file appears with its first frame.

    Args:
        source: the camera's name.
        size: the rows and columns of a frame.
        bound: the most bytes that the file can come to, if that is known.

    Attributes:
        frames, bytes: what the file holds.
        tables: the index of each frame that is the first with a table, and that table.
    """

    def __init__(
        self, outputs: Outputs, path: Path, source: str, size: tuple[int, int], bound: int | None
    ) -> None:
        self._outputs, self._path, self._source, self._size = outputs, path, source, size
        self._bound, self._resources = bound, ExitStack()
        self._tiff: LiveTiff | None = None
        self.frames = self.bytes = 0
        self.tables: list[tuple[int, Lut]] = []

    def add_coded(self, number: int, file: bytes, lut: Lut) -> None:
        """Append a file of the coder as it is."""
        is_new = not self.tables or self.tables[-1][1] is not lut
        storage = jpeg_storage(self._size[0], lut.out_bits)
        self._add(number, file, storage, self._record(lut) if is_new else None)
        if is_new:
            self.tables.append((self.frames - 1, lut))

    def add_raw(self, number: int, levels: NDArray[Any]) -> None:
        storage = Storage(np.dtype(np.uint16), self._size[0])
        self._add(number, np.ascontiguousarray(levels, "<u2").data.cast("B"), storage, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._resources.close()

    def _add(self, number: int, strip: Any, storage: Storage, record: bytes | None) -> None:
        if self._tiff:
            self._tiff.add(number, strip, record)
        else:
            frame = Stack(self._path, "", self._size, "YX", storage.dtype, np.empty)
            began: list[Tag] = [text_tag(DATE_TIME, time.strftime("%Y:%m:%d %H:%M:%S"))]
            # The open file moves with its name, so an earlier one stays until there is a frame.
            with self._outputs.create(self._path) as scratch:
                tiff = self._resources.enter_context(LiveTiff(scratch, frame, storage, self._bound))
                tiff.add(number, strip, record, began)
            self._tiff = tiff
        self.frames, self.bytes = self._tiff.pages, self._tiff.size

    def _record(self, lut: Lut) -> bytes:
        return Record(
            shape=self._size,
            axes="YX",
            lut=lut,
            options={"compression": "ljpeg", "shift": 0, "bayer": None, "raw": None},
            clipped_low=0,
            clipped_high=0,
            source={"name": self._source, "format": "camera", "dtype": "uint16"},
            metadata={},
            frame_crc32=[],
            live=True,
        ).pack()
