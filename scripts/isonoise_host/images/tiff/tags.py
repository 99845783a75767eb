"""What a TIFF says beside its pixels, in a form that survives JSON and goes back into a TIFF."""

import json
import struct
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from tifffile import PHOTOMETRIC, TIFF

from isonoise.errors import raise_if_exhausted

from ..stack import Tag
from .structure import FRAME, ITEM_SIZES, Pages

__all__: list[str] = []

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SRATIONAL, LONG8 = 1, 2, 3, 4, 5, 7, 10, 16

DESCRIPTION, LOWEST_VALUE, HIGHEST_VALUE, COLOR_MAP, DNG_VERSION = 270, 280, 281, 320, 50706
DATE_TIME = 306
RECORD = 65300  # in the range that TIFF leaves free for private use

# These say how the pixels are stored, or hold stored values, so no copy of them stays true.
_STORAGE = {
    *(254, 255, 256, 257, 258, 259, 262, 263, 266, 273, 277, 278, 279, 284, 288, 289),
    *(290, 291, 301, 317, 322, 323, 324, 325, 330, 338, 339, 340, 341, 347, 529, 530, 531, 532),
    *(32995, 32996, 32997, 32998, RECORD, FRAME),
}
# These point to other places in their file: an old kind of JPEG, MetaMorph, FluoView, Zeiss,
# Olympus, Exif and GPS.
_POINTERS = {400, 513, 33471, 33560, *range(33628, 33632), 34361, 34362, 34412, 34665, 34853, 40965}
_DIRECTORY_TYPES = (13, 18)

# The keys of `Stack.metadata` that do not go back into tags.
OTHER_FORMATS = (
    "fits_header",
    "png_text",
    "comments",
    "b16_header",
    "frame_numbers",
    "vendor_tags",
)


def text_tag(code: int, text: str) -> Tag:
    return Tag(code, ASCII, text.encode() + b"\0")


def number_tag(code: int, type: int, values: Any, byte_order: str = "<") -> Tag:
    letter = TIFF.DATA_FORMATS[type][1]
    return Tag(code, type, struct.pack(f"{byte_order}{len(values)}{letter}", *values))


def resolution_tags(dpi: int) -> list[Tag]:
    """XResolution, YResolution and ResolutionUnit, for a little-endian file."""
    return [
        *(number_tag(code, RATIONAL, [dpi, 1]) for code in (282, 283)),
        number_tag(296, SHORT, [2]),
    ]


def descriptions(pages: Pages, index: int) -> list[bytes]:
    return [pages.value(entry) for entry in pages.entries(index) if entry.code == DESCRIPTION]


def points_elsewhere(code: int, type: int, size: int) -> bool:
    """Whether a tag holds a position in its file, and so means nothing in another."""
    if code in _STORAGE:
        return False
    # A vendor's block that tifffile can parse is never just one number.
    is_position = type in (LONG, LONG8) and size == ITEM_SIZES[type] and code in TIFF.TAG_READERS
    return is_position or code in _POINTERS or type in _DIRECTORY_TYPES


def carried_tags(pages: Pages, index: int, keep_shapes: bool) -> list[Tag]:
    """The tags of a page that stay true when its pixels are stored in another way."""
    tags = [
        Tag(entry.code, entry.type, pages.value(entry))
        for entry in pages.entries(index)
        if entry.code not in _STORAGE and not points_elsewhere(entry.code, entry.type, entry.size)
    ]
    return tags if keep_shapes else [tag for tag in tags if not _is_bare_shape(tag)]


def read_metadata(pages: Pages, keep_shapes: bool) -> dict[str, Any]:
    """The first page's tags, each as [number, type, bytes as Latin-1 text]."""
    page, carried = pages.first, carried_tags(pages, 0, keep_shapes)
    tags = [[tag.code, tag.type, tag.value.decode("latin-1")] for tag in carried]
    metadata: dict[str, Any] = {"byte_order": page.parent.byteorder, "tiff_tags": tags}
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        metadata["white_is_zero"] = True
    if page.samplesperpixel > 1:
        metadata["rgb"] = page.photometric == PHOTOMETRIC.RGB
        metadata["extra_samples"] = [int(kind) for kind in page.extrasamples]
    pointers = (t for t in page.tags if points_elsewhere(t.code, t.dtype, t.valuebytecount))
    if notes := {tag.name: as_json(partial(getattr, tag, "value")) for tag in pointers}:
        metadata["vendor_tags"] = notes
    return metadata


def tags_from(metadata: dict[str, Any]) -> list[Tag]:
    return [
        Tag(code, type, value.encode("latin-1"))
        for code, type, value in metadata.get("tiff_tags", [])
        if not points_elsewhere(code, type, len(value))  # as early recordings hold some
    ]


def readable(metadata: dict[str, Any]) -> dict[str, Any]:
    """Metadata for people: tags by name, as text or numbers, and long binary ones by their size."""
    result: dict[str, Any] = {}
    for code, type, value in tags_from(metadata):
        content: Any = f"{len(value)} bytes"
        if type == ASCII:
            content = value.rstrip(b"\0").decode(errors="replace")
        elif len(value) <= 64:
            layout = metadata["byte_order"] + TIFF.DATA_FORMATS[type][1]
            content = [number for (number,) in struct.iter_unpack(layout, value)]
        name = TIFF.TAGS.get(code, str(code))
        names = (f"{name} {number}" if number > 1 else name for number in count(1))
        result[next(each for each in names if each not in result)] = content
    if extensions := metadata.get("fits_extensions"):
        result["fits_extensions"] = [name for name, _ in extensions]
    return result | {key: metadata[key] for key in OTHER_FORMATS if key in metadata}


def _is_bare_shape(tag: Tag) -> bool:
    """tifffile's note of a shape is no metadata, unless more was added to it."""
    text = tag.value
    return tag.code == DESCRIPTION and text.startswith(b'{"shape": [') and text.count(b'"') == 2


def as_json(read: Callable[[], Any]) -> Any:
    """What tifffile reads of a vendor's block, as plain JSON values."""

    def plain(value: Any) -> Any:
        if isinstance(value, bytes):
            return value.decode("latin-1")
        return value.tolist() if hasattr(value, "tolist") else str(value)

    try:
        text = json.dumps(read(), default=plain, skipkeys=True)
    except Exception as error:  # a block that tifffile cannot parse says nothing about the pixels
        raise_if_exhausted(error)
        return None
    return json.loads(text, parse_constant=str)
