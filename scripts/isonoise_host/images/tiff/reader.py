"""TIFF, BigTIFF, OME-TIFF and ImageJ stacks, one page in memory at a time."""

import math
import threading
from collections.abc import Generator
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, TiffFile, TiffPage

from isonoise import InputError
from isonoise.extras import require
from isonoise.ljpeg import describe

from ..flat import flat_stack
from ..stack import ImageError, Stack, blaming, check_shape, damaged, frame_dimensions
from .description import shape_fields
from .layout import Layout, find_layout, recorded_layout
from .live import as_live
from .omissions import omissions, vendor_header
from .structure import Pages, quietly
from .tags import DNG_VERSION, RECORD, Tag, carried_tags, descriptions, read_metadata

__all__: list[str] = []

_BUILT_IN = (COMPRESSION.NONE, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE, COMPRESSION.PACKBITS)
_LOSSY = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
# These dialects would have tifffile open other files, or guess at pages that it never read.
_NO_DIALECTS: dict[str, Any] = {
    f"is_{name}": False for name in ("mmstack", "ndtiff", "scanimage", "ndpi")
}


def open_tiff(path: Path, resources: ExitStack) -> Stack:
    with quietly():
        tiff = resources.enter_context(TiffFile(path, **_NO_DIALECTS))
        tiff.filehandle.set_lock(True)
        pages = Pages(path, tiff)
        first = pages.first
        record = next((pages.value(tag) for tag in pages.entries(0) if tag.code == RECORD), None)
        if record is None and DNG_VERSION in first.tags:
            raise ImageError(f"{path} is a camera's DNG", "save its raw levels as a 16-bit TIFF")
        if first.dtype is None:
            raise ImageError(f"{path} has {first.bitspersample}-bit samples of an unknown kind")
        check_shape(path, first.shape, first.shape)
        pages[0]  # which checks its strips
        _require_codecs(first)
        metadata = read_metadata(pages, keep_shapes=False)  # before the pages are sorted
        if pages.is_live and first.axes == "YX":
            shape, axes, warning = Layout((len(pages), *first.shape), "TYX")
        elif record is None:
            shape, axes, warning = find_layout(pages)
        else:
            shape, axes, warning = recorded_layout(pages, record)
        if record is None and (header := vendor_header(pages)):
            metadata["vendor_tags"] = metadata.get("vendor_tags", {}) | header
        in_parts = record is None and _is_in_parts(pages)
        if in_parts:
            metadata = read_metadata(pages, keep_shapes=True) | {"in_parts": True}
        is_in_order = list(pages.kept) == list(range(len(pages)))
        metadata["source_pages"] = None if is_in_order else pages.kept

    pixels_end = 0
    if math.prod(shape) == len(pages) * first.size:
        if record is None and not (first.subifds or pages.is_live):
            pages.refuse_unlinked_pages()
        stack = _paged_stack(pages, Layout(shape, axes), keep_shapes=in_parts or record is not None)
    elif len(pages) == 1 and first.is_final:
        # ImageJ past 4 GB, and MetaMorph: one directory, and then every frame.
        dtype = first.dtype.newbyteorder(tiff.byteorder)
        stack = flat_stack(path, resources, "TIFF", shape, axes, dtype, first.dataoffsets[0])
        pixels_end = first.dataoffsets[0] + math.prod(shape) * dtype.itemsize
    else:
        claimed = math.prod(shape) // first.size
        raise damaged(path, f"its header claims {claimed:,} pages, but it has {len(pages):,}")
    stack.metadata, stack.record = metadata, record
    stack.lossy = first.compression in _LOSSY and record is None and not _is_lossless_jpeg(pages)
    stack.warnings = (warning,) if warning else ()
    stack.omissions = partial(omissions, pages, pixels_end)
    return as_live(stack, pages) if pages.is_live else stack


def stored_frames(path: Path, frames: int) -> Generator[list[bytes], None, None]:
    """The strips of each frame of a file that `TiffStream` wrote, found as `open_tiff` would."""
    with blaming(path), ExitStack() as resources:
        with quietly():
            pages = Pages(path, resources.enter_context(TiffFile(path, **_NO_DIALECTS)))
        for index in range(len(pages)):
            strips = pages.strips(index)
            each = len(strips) * len(pages) // frames  # a page of planar colour holds several
            yield from (strips[start : start + each] for start in range(0, len(strips), each))


def _paged_stack(pages: Pages, layout: Layout, keep_shapes: bool) -> Stack:
    first = pages.first
    frame_shape = layout.shape[-frame_dimensions(layout.axes) :]
    planes = first.size // math.prod(frame_shape)  # more than one in planar colour
    one_at_a_time = threading.Lock()

    def read_page(index: int) -> NDArray[Any]:
        with quietly():
            return pages[index].asarray(maxworkers=None if len(pages) == 1 else 1)

    read_recent = lru_cache(maxsize=2)(read_page)

    def read(index: int) -> NDArray[Any]:
        if planes == 1:
            return read_page(index)
        with one_at_a_time:
            return read_recent(index // planes).reshape(planes, -1)[index % planes].copy()

    def frame_tags(frame: int) -> list[Tag]:
        page, plane = divmod(frame, planes)
        with blaming(pages.path):
            return [] if plane else carried_tags(pages, page, keep_shapes)

    stack = Stack(pages.path, "TIFF", layout.shape, layout.axes, np.dtype(first.dtype), read)
    stack.page_tags = frame_tags if len(pages) > 1 else None
    return stack


def _is_in_parts(pages: Pages) -> bool:
    """Whether the file was appended to, with more to say of a part than that it is one frame."""
    size = pages.first.size

    def fields(index: int) -> dict[str, Any]:
        found = (shape_fields(text, size) for text in descriptions(pages, index)[:2])
        return next(filter(None, found), {})

    if not (first := fields(0)) or (second := math.prod(first["shape"]) // size) >= len(pages):
        return False
    parts = [first, *filter(None, (fields(second), fields(-1)))]
    return len(parts) > 1 and any(len(f) > 1 or math.prod(f["shape"]) > size for f in parts)


def _is_lossless_jpeg(pages: Pages) -> bool:
    try:
        return bool(describe(pages.strips(0)[0]))
    except InputError:  # which says that it is another kind of JPEG
        return False


def _require_codecs(page: TiffPage) -> None:
    if page.compression not in _BUILT_IN or page.bitspersample % 8 or page.predictor > 2:
        require("imagecodecs", "images")
