"""Opens an image by what it holds, whatever its name says."""

import logging
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isonoise.errors import Advice, Parameter

from ..files.atomic import StrPath
from ..files.kinds import IMAGE_SUFFIXES, RAW_SUFFIXES, image_format, is_signed
from .fits import open_fits
from .flat import open_b16, open_npy
from .ljpeg import open_ljpeg
from .netpbm import open_netpbm
from .pictures import open_picture, open_png
from .raw import RawFormat, open_raw
from .stack import ImageError, Stack, blaming, describe_shape

__all__ = ["IMAGE_SUFFIXES", "find_images", "open_image", "read_image", "read_values"]


_log = logging.getLogger(__name__)


def _open_tiff(path: Path, resources: ExitStack) -> Stack:
    from .tiff import open_tiff  # late, as tifffile is slow to import

    return open_tiff(path, resources)


_OPENERS: dict[str, Callable[[Path, ExitStack], Stack]] = {
    "tiff": _open_tiff,
    "png": open_png,
    "npy": open_npy,
    "fits": open_fits,
    "b16": open_b16,
    "netpbm": open_netpbm,
    "ljpeg": open_ljpeg,
    "picture": open_picture,
}


def open_image(path: StrPath, raw: RawFormat | None = None, *, codes: bool = False) -> Stack:
    """Open an image or a stack, to be read frame by frame. Use it in a `with` block.

    `raw` describes a file without a header; a file with an image suffix ignores it. A file that
    `isonoise encode` wrote is refused unless `codes` is set, so codes never pass for levels.
    The stack's `warnings` are logged.
    """
    stack = open_silently(Path(path), raw, codes=codes)
    is_codes = stack.record is not None and not codes
    for warning in (*stack.warnings, *(["it holds codes, and not levels"] if is_codes else [])):
        _log.warning("warning: %s: %s", stack.path, warning)
    return stack


def open_silently(file: Path, raw: RawFormat | None = None, *, codes: bool = False) -> Stack:
    """`open_image`, for a caller that reports the warnings itself."""
    if file.is_dir():
        raise ImageError(f"{file} is a folder", "give an image file")
    if file.exists() and not file.is_file():
        raise ImageError(f"{file} is a pipe or a device", "save its content to a file first")
    with ExitStack() as resources, blaming(file):
        if raw and not file.name.lower().endswith(IMAGE_SUFFIXES):
            stack = open_raw(file, resources, raw)
        else:
            stack = _opener(file)(file, resources)
        stack.derived = is_signed(file)
        if stack.holds_codes and not (codes or stack.derived):
            raise already_encoded(file)
        stack._resources = resources.pop_all()
    return stack


def already_encoded(path: Path) -> ImageError:
    return ImageError(f"{path} is already encoded", "run isonoise decode on it first")


def read_image(path: StrPath, raw: RawFormat | None = None, *, codes: bool = False) -> NDArray[Any]:
    """The levels of a whole image or stack, as uint8 or uint16 in native byte order.

    Signed and float files pass if they hold whole numbers from 0 to 65535. Anything else raises
    `ValueError`. The arguments are those of `open_image`.
    """
    with open_image(path, raw, codes=codes) as stack:
        return gather(stack, stack.__getitem__)


def read_values(path: StrPath, raw: RawFormat | None = None) -> NDArray[Any]:
    """A whole image in the type that its file holds. Fractions, negatives and JPEG pass."""
    with open_image(path, raw) as stack:
        return gather(stack, stack.values)


def find_images(folder: StrPath, *, raw: bool = False, recursive: bool = False) -> list[Path]:
    """The images in a folder, with "frame2" before "frame10". Hidden files are left out."""
    suffixes = IMAGE_SUFFIXES + (RAW_SUFFIXES if raw else ())
    paths = walk(Path(folder), recursive)
    return [path for path in paths if path.name.lower().endswith(suffixes) and not path.is_dir()]


def walk(folder: Path, recursive: bool = True) -> Iterator[Path]:
    """The files that are not hidden, and the folders that are not entered, such as links."""
    for path in sorted(folder.iterdir(), key=_natural_order):
        if path.name.startswith("."):
            continue
        if recursive and path.is_dir() and not path.is_symlink():
            yield from walk(path)
        else:
            yield path


def gather(stack: Stack, frame: Callable[[int], NDArray[Any]]) -> NDArray[Any]:
    """One array of `frame(index)` for every frame of a stack."""
    first = frame(0)
    if len(stack) == 1:
        return first.reshape(stack.shape)
    if len(stack) * first.nbytes > _physical_memory():
        raise ImageError(
            f"{stack.path} is {describe_shape(stack.shape)}, which does not fit in memory",
            "use a part of it",
        )
    whole = np.empty((len(stack), *first.shape), first.dtype)
    whole[0] = first
    for index in range(1, len(stack)):
        whole[index] = frame(index)
    return whole.reshape(stack.shape)


def _opener(path: Path) -> Callable[[Path, ExitStack], Stack]:
    if format := image_format(path):
        return _OPENERS[format]
    if not path.stat().st_size:
        raise ImageError(f"{path} is empty", "restore it from a copy")
    raise ImageError(
        f"{path} is not a TIFF, PNG, PGM, BMP, FITS, .npy or .b16 image",
        Advice("if it is headerless raw data, give ", Parameter("raw")),
    )


def _natural_order(path: Path) -> tuple[list[Any], str]:
    parts = re.split(r"(\d+)", path.name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def _physical_memory() -> float:
    if not hasattr(os, "sysconf"):
        return math.inf
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
