"""isonoise info: what a file is, and what it holds."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isonoise import InputError

from ...files.kinds import Kind
from ..flags import has_no_effect
from ..options import add_force, outputs_from
from ..output import show, warn
from ..tables.summary import Rows, summarize
from .conversion import describe_size
from .encode import describe_clipping
from .raw_options import add_raw, raw_from
from .record import describe_tables

if TYPE_CHECKING:
    from isonoise import DarkOffsets, Lut

    from ...images import Stack

Description = tuple[dict[str, Any], Rows]

_READ_UNASKED = 2**25  # pixels, which take a moment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="an encoded or plain image, a Zarr array, or a LUT, camera or linearization file",
    )
    parser.add_argument(
        "--check", action="store_true", help="read and check every frame, even in a large file"
    )
    parser.add_argument(
        "--extract-lut", type=Path, metavar="LUT.json", help="save the table of an encoded image"
    )
    add_force(parser)
    add_raw(parser)


def run(args: argparse.Namespace) -> None:
    from ...images import open_image

    if args.extract_lut:
        _extract_lut(args)
    if (args.file / "zarr.json").is_file():
        has_no_effect(args, "--check", beside="a Zarr array", holds=True)
        result, rows = _zarr(args.file)
    elif not args.raw_shape and _is_document(args.file):
        has_no_effect(args, "--check", beside="a file that is no image", holds=True)
        result, rows = _document(args.file)
    else:
        with open_image(args.file, raw_from(args, args.file), codes=True) as stack:
            read = args.check or math.prod(stack.shape) <= _READ_UNASKED
            result, rows = (
                _plain_image(stack, read) if stack.record is None else _recording(stack, read)
            )
    show(args, {"file": args.file} | result, rows)


def _extract_lut(args: argparse.Namespace) -> None:
    from ...files import save_lut
    from ...recordings import open_recording

    outputs = outputs_from(args, args.file)
    outputs.claim(args.extract_lut, Kind.LUT, new=True)
    with open_recording(args.file, dtype="float32") as recording:
        with outputs.create(args.extract_lut) as scratch:
            save_lut(recording.lut, scratch)


def _is_document(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        starts_an_object = re.match(rb"[\0\s\xef\xbb\xbf\xfe\xff]*\{", file.read(256))
    return bool(starts_an_object) or path.suffix.lower() == ".json"


def _document(path: Path) -> Description:
    from ...files import load_lut, load_offsets, read_document

    document = read_document(path, dict)
    kind = document.get("format", "isonoise-camera")  # a typed camera file names no format
    if kind == "isonoise-lut":
        name, (result, rows) = "LUT", _table(load_lut(path))
    elif kind == "isonoise-camera":
        name, (result, rows) = "camera", _camera(path, document)
    elif kind == "isonoise-linearization":
        name, (result, rows) = "linearization", _linearization(path)
    elif kind == "isonoise-offsets":
        name, (result, rows) = "dark offsets", _offsets(load_offsets(path))
    elif kind == "isonoise-genicam-backup":
        name, (result, rows) = "backup of a camera's table", _backup(path)
    else:
        raise InputError(f"{path} is no isonoise file that this release knows: it is {kind!r:.60}")
    version = document.get("version", 1)
    return {"format": kind, "version": version} | result, [
        ("file", f"{name}, version {version}"),
        *rows,
    ]


def _table(lut: "Lut") -> Description:
    from ...recordings.record import table_crcs

    result, rows = summarize(lut)
    crcs = [f"{crc:08x}" for crc in table_crcs(lut)]
    return result | {"table_crcs": crcs}, [
        *rows,
        ("CRC in a core", ", in the square-root core ".join(crcs)),
    ]


def _camera(path: Path, document: dict[str, Any]) -> Description:
    from ...files import load_camera
    from ...files.camera_file import camera_to_dict, plain_key

    camera = load_camera(path, warn=warn)
    result = camera_to_dict(camera)
    rows: Rows = [(key, result[key]) for key in ("name", "source") if result[key]]
    rows += [
        ("bits", camera.bits),
        ("gain", f"{camera.gain:.4g} DN/e- ({1 / camera.gain:.4g} e-/DN)"),
        ("dark noise", f"{camera.dark_noise:.4g} DN ({camera.dark_noise / camera.gain:.4g} e-)"),
        ("dark level", f"{camera.dark_level:.6g} DN"),
    ]
    if camera.variance_curve:
        rows.append(("variance curve", f"{len(camera.variance_curve.levels)} points"))
    known = {"format", "version", *result}
    for key, value in document.items():
        if plain_key(key) not in known:
            result[key] = value
            if isinstance(value, int | float):
                rows.append((key.replace("_", " "), f"{value:.5g}"))
    return result, rows


def _linearization(path: Path) -> Description:
    from ...linearization import load_linearization, summary

    result, rows = summary.summarize(load_linearization(path))
    return result, list(rows)


def _offsets(offsets: "DarkOffsets") -> Description:
    low, high = offsets.array.min(), offsets.array.max()
    result = {"columns": offsets.columns, "lowest": low, "highest": high}
    text = f"{offsets.columns} columns, {low:+} to {high:+} DN, checksum {offsets.checksum}"
    return result | {"checksum": offsets.checksum}, [("dark offsets", text)]


def _backup(path: Path) -> Description:
    from ...genicam.backup import load_backup

    table = load_backup(path)
    result = {"selector": table.selector, "entries": len(table.values), "enabled": table.enabled}
    return result, list(result.items())


def _zarr(folder: Path) -> Description:
    from ...images.stack import describe_shape
    from ...recordings import inspect_zarr

    shape, dtype, lut = inspect_zarr(folder)
    table, rows = summarize(lut)
    result = {"format": "zarr", "shape": shape, "dtype": dtype, "lut": table}
    image = f"{describe_shape(shape)}, {dtype}"
    return result, [("file", "Zarr array of codes"), ("image", image), *rows]


def _plain_image(stack: "Stack", read: bool) -> Description:
    from ...images.tiff.tags import readable

    result, image = _image(stack, stack.shape, stack.axes)
    rows: Rows = [("file", f"{stack.format} image without a table"), ("image", image)]
    if stack.table_crc is not None:
        numbers, ratio = (
            stack.metadata["frame_numbers"],
            2 * math.prod(stack.shape) / result["bytes"],
        )
        result |= {"table_crc": f"{stack.table_crc:08x}", "ratio": ratio}
        rows[0] = ("file", f"{stack.format} of codes, by the table with CRC {stack.table_crc:08x}")
        rows.append(("frames", f"numbers {numbers[0]:,} to {numbers[-1]:,}"))
        rows.append(("size", f"{ratio:.2f} times smaller than 16-bit raw"))
    if read:
        ends = [(frame.min(), frame.max()) for frame in map(stack.values, range(len(stack)))]
        result |= {"min": min(low for low, _ in ends), "max": max(high for _, high in ends)}
        rows.append(("values", f"{result['min']:g} to {result['max']:g}"))
    return {"format": stack.format} | result | {"metadata": readable(stack.metadata)}, rows


def _recording(stack: "Stack", read: bool) -> Description:
    from ...images.tiff.tags import readable
    from ...recordings import Recording
    from ...recordings.record import FORMAT, read_record

    record = read_record(stack)
    assert record is not None
    if read:
        Recording(stack, record, record.lut, "float32").check()
    result, image = _image(stack, record.shape, record.axes)
    table, table_rows = summarize(record.lut)
    pixels, size, source = math.prod(record.shape), result["bytes"], record.source
    low, high, metadata = record.clipped_low, record.clipped_high, readable(record.metadata)
    shift = record.options["shift"]
    shifted = f", shifted down by {shift} bits" if shift else ""
    shifted += f", with an offset of {record.offset} DN" if record.offset else ""
    rows: Rows = [
        ("file", f"codes with their table, compression {record.options['compression']}"),
        ("image", image),
        ("size", f"{describe_size(size)}, {2 * pixels / size:.2f} times smaller than 16-bit raw"),
        ("source", "{name} ({format}, {dtype})".format(**source) + shifted),
        ("metadata", ", ".join(metadata) or "none"),
        ("clipped", describe_clipping(low, high, pixels, record.lut.level_range)),
        ("pixels", "every frame matches its checksum" if read else "not read: give --check"),
    ]
    result |= {
        "compression": record.options["compression"],
        "ratio": 2 * pixels / size,
        "checked": read,
    }
    result |= {"clipped": low + high, "clipped_low": low, "clipped_high": high}
    if record.live:
        numbers = record.metadata["frame_numbers"]
        result |= dict.fromkeys(("clipped", "clipped_low", "clipped_high"))
        result["tables"], tables = describe_tables(record.tables)
        rows[-2:-1] = [("frames", f"numbers {numbers[0]:,} to {numbers[-1]:,}"), *tables]
        table_rows = [("first table", ""), *table_rows] if record.changes else table_rows
    rows += [("warning", line) for line in record.warnings]
    result["warnings"] = record.warnings
    if record.offsets:
        result["offsets"], offset_rows = _offsets(record.offsets)
        rows += offset_rows
    result |= {"offset": record.offset, "stamp_boxes": record.stamp_boxes}
    result |= {"shift": shift, "source": source, "lut": table, "metadata": metadata}
    return {"format": FORMAT} | result, rows + table_rows


def _image(stack: "Stack", shape: tuple[int, ...], axes: str) -> tuple[dict[str, Any], str]:
    from ...images.stack import describe_shape

    result = {"shape": shape, "axes": axes, "dtype": stack.dtype.name}
    text = f"{describe_shape(shape)} ({axes}), {stack.dtype.name}"
    return result | {"bytes": stack.path.stat().st_size}, text
