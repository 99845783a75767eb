"""The record inside an encoded file: its table, its checksums and the source's metadata.

It is JSON, compressed with zlib. docs/recordings.md describes every key.
"""

import json
import math
import zlib
from dataclasses import dataclass, field, fields, replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isonoise import DarkOffsets, InputError, Lut
from isonoise.errors import raise_if_exhausted

from ..files import lut_from_dict, lut_to_dict
from ..files.document import check_format
from ..files.offsets_file import offsets_from_dict, offsets_to_dict
from ..images.stack import MAX_RECORD_BYTES, ImageError, Stack, damaged, describe_shape
from ..wording import with_flags
from .source.stamp import Box

__all__: list[str] = []

FORMAT, VERSION = "isonoise-recording", 3

# Tables are smooth, so their second differences compress to under half the size.
_TABLES = ("thresholds", "inverse", "inverse_x256", "linear_boundaries_x256")
_OPTIONAL = ("stamp_boxes", "stamps", "offsets", "warnings", "live", "changes")


@dataclass(frozen=True, kw_only=True)
class Record:
    shape: tuple[int, ...]
    axes: str
    lut: Lut
    options: dict[str, Any]
    clipped_low: int
    clipped_high: int
    source: dict[str, Any]
    metadata: dict[str, Any]
    frame_crc32: list[int]
    stamp_boxes: tuple[Box, ...] = ()
    stamps: list[str] = field(default_factory=list)
    offsets: DarkOffsets | None = None
    warnings: list[str] = field(default_factory=list)
    # A live record is written for one frame and those that follow. They carry their own checksums,
    # and their clipping is not counted. `read_record` joins a file's records into one.
    live: bool = False
    changes: tuple[tuple[int, Lut], ...] = ()

    @property
    def tables(self) -> tuple[tuple[int, Lut], ...]:
        """The index of each frame that is the first with a table, and that table."""
        return (0, self.lut), *self.changes

    @property
    def offset(self) -> int:
        return self.options.get("offset", 0)

    def pack(self) -> bytes:
        # The lowest version that says the same, so that older releases can open the file.
        is_plain = not (self.stamps or self.offset or self.offsets)
        is_plain &= self.options["compression"] != "ljpeg"
        version = VERSION if self.live else 1 if is_plain else 2
        document: dict[str, Any] = {"format": FORMAT, "version": version}
        document |= {item.name: getattr(self, item.name) for item in fields(self)}
        document["offsets"] = self.offsets and offsets_to_dict(self.offsets)
        document["warnings"] = list(map(with_flags, self.warnings))
        document = {key: value for key, value in document.items() if value or key not in _OPTIONAL}
        document["lut"] = pack_lut(self.lut)
        return zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 9)


def read_record(stack: Stack) -> Record | None:
    """The record of an open file, checked against the file. None if it has only bare codes."""
    if stack.record is None:
        return None
    record = _parsed(stack, stack.record)
    if not record.live:
        return record
    parse = cache(partial(_parsed, stack))
    changes = tuple((index, parse(packed).lut) for index, packed in stack.later_records)
    return replace(
        record, shape=stack.shape, axes=stack.axes, metadata=stack.metadata, changes=changes
    )


def _parsed(stack: Stack, packed: bytes) -> Record:
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(packed, MAX_RECORD_BYTES)
        if not unpacker.eof:
            raise EOFError
        document = json.loads(text)
    except (
        zlib.error,
        EOFError,
        json.JSONDecodeError,
        UnicodeDecodeError,
        RecursionError,
    ) as error:
        raise_if_exhausted(error)
        raise damaged(stack.path, "its table fails its checksum") from None
    try:
        check_format(document, FORMAT, VERSION)
        values = {
            item.name: document[item.name] for item in fields(Record) if item.name in document
        }
        values["offsets"] = values.get("offsets") and offsets_from_dict(values["offsets"])
        values["stamp_boxes"] = tuple(map(tuple, values.get("stamp_boxes", ())))
        values |= {"shape": tuple(values["shape"]), "lut": unpack_lut(json.dumps(values["lut"]))}
        values.pop("changes", None)
        record = Record(**values)
        if len(record.stamps) != len(record.frame_crc32) * bool(record.stamp_boxes):
            raise KeyError("stamps")
        found = math.prod(stack.shape), stack.frame_shape[:2], len(stack)
        rows_and_columns = tuple(record.shape[record.axes.rindex(axis)] for axis in "YX")
        fits = found == (math.prod(record.shape), rows_and_columns, len(record.frame_crc32))
        if record.live:  # another program's copy has lost the checksums, and perhaps a table
            fits = "frame_numbers" in stack.metadata and stack.frame_shape == record.shape
    except InputError as error:
        raise ImageError(error.cause, error.fix, place=stack.path) from None
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise damaged(stack.path, "its record is incomplete") from None
    if not fits:
        was, now = describe_shape(record.shape), describe_shape(stack.shape)
        raise damaged(stack.path, f"it was written as {was}, but now holds {now}")
    return record


def table_crcs(lut: Lut) -> list[int]:
    """The names that cores give a table: the table core's, and perhaps the square-root one's."""
    from isonoise_hdl.registers import table_crc, table_words  # Amaranth is slow to import

    cores = ("lut", "sqrt") if lut.curve == "sqrt" else ("lut",)
    return [table_crc(table_words(lut, core)) for core in cores]


def identify(source: Path) -> dict[str, Any]:
    """What a record notes of its source file."""
    status = source.stat()
    return {"name": source.name, "bytes": status.st_size, "modified_ns": status.st_mtime_ns}


def frame_checksum(codes: NDArray[Any]) -> int:
    """CRC-32 of a frame's codes, row by row and little-endian."""
    return zlib.crc32(np.ascontiguousarray(codes, codes.dtype.newbyteorder("<")).data)


def pack_lut(lut: Lut) -> dict[str, Any]:
    """The content of a LUT file, in the form that compresses well."""
    return {
        key: np.diff(value, 2, prepend=[0, 0]).astype(int).tolist() if key in _TABLES else value
        for key, value in lut_to_dict(lut).items()
    }


@lru_cache(maxsize=4)  # the files of a batch share one table
def unpack_lut(text: str) -> Lut:
    """The table in the JSON of `pack_lut`."""
    return lut_from_dict(
        {
            key: np.array(value, np.int64).cumsum().cumsum() if key in _TABLES else value
            for key, value in json.loads(text).items()
        }
    )
