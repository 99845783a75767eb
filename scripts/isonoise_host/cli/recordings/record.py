"""`isonoise record`: the reference camera's frames into a file."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from isonoise import Lut

from ..options import add_output
from ..output import show, warn
from ..progress import progress_line
from ..tables.summary import Rows
from .conversion import describe_size
from .encode import describe_clipping

if TYPE_CHECKING:
    from ...udp import Recorded

_NAMED_TABLES = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("address", metavar="HOST:PORT", help="the camera")
    parser.add_argument(
        "--frames", type=int, metavar="N", help="whole frames to record (default: until Ctrl-C)"
    )
    parser.add_argument(
        "--raw", action="store_true", help="the sensor's own pixels, as for isonoise measure"
    )
    add_output(parser, "OUT.tif", "the recording, which is readable after every frame")


def run(args: argparse.Namespace) -> None:
    from ...udp import record_udp

    so_far: list[Recorded] = []
    try:
        with progress_line() as advance:

            def progress(done: "Recorded") -> None:
                so_far[:] = [done]
                count = f"{done.frames:,}" + (f" of {args.frames:,}" if args.frames else "")
                advance(f"{count} frames, {describe_size(done.bytes)}, {done.left_out:,} left out")

            options = {"raw": args.raw, "overwrite": args.force}
            record_udp(args.address, args.output, args.frames, progress=progress, **options)
    except KeyboardInterrupt:
        if has_frames := so_far and so_far[0].frames:
            _report(args, so_far[0])
        if args.frames or not has_frames:
            raise
    else:
        _report(args, so_far[0])


def describe_tables(tables: Sequence[tuple[int, Lut]]) -> tuple[list[dict[str, Any]], Rows]:
    """Which table made which frames, for `--json` and for people."""
    result = [{"from_frame": index, "checksum": lut.checksum} for index, lut in tables]
    named = [f"{lut.checksum} from frame {index:,}" for index, lut in tables[:_NAMED_TABLES]]
    named += [f"and {len(tables) - len(named):,} more"] * (len(tables) > len(named))
    return result, [("tables", ", ".join(named))] if tables else []


def _report(args: argparse.Namespace, done: "Recorded") -> None:
    from ...recordings.source.fit import CLIPPED_SHARE

    status = done.status
    pixels = status.rows * status.columns
    ratio = 2 * pixels * done.frames / done.bytes
    tables, table_rows = describe_tables(done.tables)
    shrunk = "raw" if args.raw else f"{ratio:.2f} times smaller than 16-bit raw"
    rows: Rows = [
        ("wrote", args.output),
        (
            "frames",
            f"{done.frames:,} of {status.rows}x{status.columns}, {done.left_out:,} left out",
        ),
        ("size", f"{describe_size(done.bytes)}, {shrunk}"),
        *table_rows,
    ]
    warnings = list(done.warnings)
    if done.tables:
        low, high, kept = status.clipped_low, status.clipped_high, done.tables[-1][1].level_range
        clipped = describe_clipping(low, high, pixels, kept)
        rows.append(("clipped", f"{clipped}, in the camera's last frame"))
        if max(low, high) > CLIPPED_SHARE * pixels:
            warnings.append(f"the table clips {clipped}: if they matter, load one that fits")
    if done.foreign_packets:
        rows.append(("ignored", f"{done.foreign_packets:,} damaged or foreign packets"))
    result = {"output": args.output, "frames": done.frames, "left_out": done.left_out}
    result |= {"shape": (done.frames, status.rows, status.columns), "raw": args.raw}
    result |= {"bytes": done.bytes, "ratio": ratio, "foreign_packets": done.foreign_packets}
    result |= {"tables": tables, "camera": status._asdict(), "warnings": warnings}
    show(args, result, rows)
    for text in warnings:
        warn(text)
