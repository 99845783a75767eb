"""An open image file, seen as a row of equal frames."""

import errno
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from isonoise import InputError, IsonoiseError, as_levels
from isonoise.errors import raise_if_exhausted

__all__ = ["Stack"]

# Above the largest sensors made. A header that claims more is damaged.
MAX_FRAME_SAMPLES = 2**30
MAX_RECORD_BYTES = 2**29  # of JSON: enough for 40 million frames
_USE_RAW = "use the camera's raw data"


class ImageError(InputError):
    """A fault in an image file. The message already names the file."""


class Tag(NamedTuple):
    """A TIFF tag, with its value as the bytes in the file."""

    code: int
    type: int
    value: bytes


@dataclass(eq=False)
class Stack:
    """An image file that is read one frame at a time, from any number of threads.

    `stack[i]` and iteration give frames of uint8 or uint16 levels. A single image is a stack of
    one frame, and the leading axes of a hyperstack count as one, in C order.

    Attributes:
        path: the file.
        format: its format, such as "TIFF".
        shape: the shape of the whole image.
        axes: one letter an axis, as in tifffile: Y rows, X columns, S colours, T time and so on.
        dtype: the type of the values in the file.
        metadata: what else the file says, as plain JSON values.
        lossy: whether the file has been through JPEG.
        page_tags: gives the tags of a frame's page, in a TIFF of several pages.
        record: the isonoise record of a file of codes that holds its table, and otherwise None.
        derived: whether a command made the file from another, and so can make it again.
        warnings: where the file's header and its content disagree.
        omissions: gives a line for each thing in the file that is in none of the above.
        table_crc: the core's name for the table, in a file of codes that has no record.
        later_records: in a recording from a camera, each frame at which the table changes, with
            its record.
    """

    path: Path
    format: str
    shape: tuple[int, ...]
    axes: str
    dtype: np.dtype[Any]
    _read: Callable[[int], NDArray[Any]] = field(repr=False)
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
    lossy: bool = False
    page_tags: Callable[[int], list[Tag]] | None = field(default=None, repr=False)
    record: bytes | None = field(default=None, repr=False)
    _resources: ExitStack = field(default_factory=ExitStack, repr=False)
    derived: bool = False
    warnings: tuple[str, ...] = ()
    omissions: Callable[[], list[str]] = field(default=list, repr=False)
    table_crc: int | None = None
    later_records: tuple[tuple[int, bytes], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self.shape = tuple(int(size) for size in self.shape)
        self.dtype = self.dtype.newbyteorder("=")
        if self.dtype.kind not in "uif":
            raise ImageError(f"{self.path} holds {self.dtype} values, not camera levels")
        check_shape(self.path, self.shape, self.frame_shape)

    @property
    def holds_codes(self) -> bool:
        """Whether the file says that it holds codes, and not levels."""
        return self.record is not None or self.table_crc is not None

    @property
    def frame_shape(self) -> tuple[int, ...]:
        """Rows and columns, and colours if there are any."""
        return self.shape[-frame_dimensions(self.axes) :]

    def values(self, index: int) -> NDArray[Any]:
        """One frame as the file holds it, whole numbers or not, in native byte order."""
        index = range(len(self))[index]
        with blaming(self.path):
            return self._read(index).astype(self.dtype, copy=False).reshape(self.frame_shape)

    def whole_numbers(self, index: int) -> NDArray[Any]:
        """One frame of unprocessed data, which may be signed. It has at most 32 bits."""
        if self.lossy:
            raise ImageError(
                f"{self.path} has been through JPEG, which alters the noise", "use raw data"
            )
        values = self.values(index)
        if values.dtype.kind in "ui" and values.itemsize <= 2:
            return values
        if not ((values == np.rint(values)) & (np.abs(values) < 2**30)).all():
            cause = "pixel values must be whole numbers in a camera's range"
            raise ImageError(cause, _USE_RAW, place=self.place(index))
        return values.astype(np.int32)

    def place(self, index: int) -> str:
        """The file, and in a stack the frame, for a message."""
        return f"{self.path}, frame {index}" if len(self) > 1 else str(self.path)

    def __getitem__(self, index: int) -> NDArray[Any]:
        values = self.whole_numbers(index)
        try:
            return as_levels(values, 16)
        except InputError as error:
            raise ImageError(error.cause, _USE_RAW, place=self.place(index)) from None

    def by_channel(self, most: int | None = None) -> Iterator[NDArray[Any]]:
        """The frames of each channel in turn, so that a hyperstack's like frames meet.

        The channels share `most` frames, and each gives two at least.
        """
        leading = self.axes[: self.axes.index("Y")]
        channels = self.shape[len(leading) - 1] if leading[1:].endswith("C") else 1
        each = None if most is None else max(most // channels, 2)
        for channel in range(channels):
            yield from (self[index] for index in range(channel, len(self), channels)[:each])

    def __len__(self) -> int:
        return math.prod(self.shape[: -frame_dimensions(self.axes)])

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def frame_dimensions(axes: str) -> int:
    return 3 if axes.endswith("YXS") else 2


def guess_axes(shape: tuple[int, ...]) -> str:
    """Axes for an array that names none. A last axis of 3 or 4 is colour."""
    frame = "YXS" if len(shape) > 2 and shape[-1] in (3, 4) else "YX"
    return frame.rjust(len(shape), "Q")


def check_shape(path: Path, shape: tuple[int, ...], frame_shape: tuple[int, ...]) -> None:
    if min(shape) < 1:
        raise ImageError(f"{path} holds no pixels: its shape is {describe_shape(shape)}")
    if math.prod(frame_shape) > MAX_FRAME_SAMPLES:
        raise ImageError(
            f"{path} claims frames of {describe_shape(frame_shape)}, over the limit of "
            f"{MAX_FRAME_SAMPLES:,} values a frame",
            "if its header is damaged, restore it",
        )


def check_length(path: Path, needed: int) -> None:
    if needed > (size := path.stat().st_size):
        raise damaged(path, f"its header claims {needed:,} bytes, but it has {size:,}")


def describe_shape(shape: tuple[int, ...]) -> str:
    return "x".join(str(size) for size in shape)


def missing_frames(numbers: list[int]) -> Iterator[str]:
    """A warning for the gaps in a camera's frame numbers, and one if they go back."""
    steps = [(a, b, (b - a - 1) % 2**32) for a, b in pairwise(numbers)]
    if gaps := [step for step in steps if 0 < step[2] < 2**31]:
        places = [f"between {a} and {b}" for a, b, _ in gaps[:3]] + ["..."] * (len(gaps) > 3)
        yield f"frames are missing, {sum(gap[2] for gap in gaps):,} in all: {', '.join(places)}"
    if back := next((step for step in steps if step[2] >= 2**31), None):
        yield "its frame numbers go back, as after a reset: {1} follows {0}".format(*back)


def damaged(path: os.PathLike[str], cause: str) -> ImageError:
    return ImageError(f"{path} is truncated or damaged ({cause})", "restore it from a copy")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever a parser raises on a broken file into one line that names the file."""
    try:
        yield
    except (ImageError, IsonoiseError):
        raise
    except Exception as error:
        raise_if_exhausted(error)
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # a wild seek
            error.filename = error.filename or str(path)
            raise
        raise damaged(path, f"{str(error) or type(error).__name__:.120}") from error
