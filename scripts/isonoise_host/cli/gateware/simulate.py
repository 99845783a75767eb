"""`isonoise simulate`: send a frame through the RTL, or a board, and compare with the model."""

import argparse
import math
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from isonoise import InputError, IsonoiseError
from isonoise.ljpeg.segments import trailer

from ...files import load_lut
from ...files.kinds import Kind
from ...files.outputs import Outputs
from ...images.reader import already_encoded
from ...images.writer import as_stack, save_stack, writer_for
from ...recordings.simulated import CoreRun, check_coded_target
from ..flags import conflicts, has_no_effect, needs
from ..options import add_core, add_lut, add_output, outputs_from
from ..output import note, show
from ..progress import progress_bar
from ..recordings.raw_options import add_raw, raw_from
from .core_options import CORE_FLAGS, add_core_options, config_from

if TYPE_CHECKING:
    from isonoise_hdl import CoreConfig

Outcome = tuple[NDArray[Any], dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "image", type=Path, metavar="IMAGE", help="a frame or a stack: TIFF, PNG, FITS, .npy, ..."
    )
    add_lut(parser)
    add_core(parser)
    add_output(parser, "CODES.tif", "save the core's output, with its table", required=False)
    parser.add_argument("--frames", type=int, metavar="N", help="send only the first N frames")
    parser.add_argument(
        "--simulator",
        choices=("auto", "verilator", "icarus", "amaranth"),
        default="auto",
        help="auto takes the fastest one that is installed (default: auto)",
    )
    parser.add_argument(
        "--waveform",
        type=Path,
        metavar="FILE.vcd",
        help="save a waveform of 10,000 beats: the first, or those around the first mismatch",
    )
    core = parser.add_argument_group("the core", "as for isonoise generate")
    add_core_options(core)
    core.add_argument(
        "--verilog",
        type=Path,
        metavar="CORE.v",
        help="simulate this file, generated with the same flags, and not a fresh one",
    )
    board = parser.add_argument_group("a board in place of the simulator")
    board.add_argument(
        "--serial", metavar="PORT", help="the serial port of a board built with --top serial"
    )
    board.add_argument(
        "--baud", type=int, help="the baud rate that it was built for (default: 115200)"
    )
    add_raw(parser)


def run(args: argparse.Namespace) -> None:
    _check_flags(args)
    outputs = outputs_from(args, args.image, args.lut, args.verilog, args.offsets)
    outputs.claim(args.output, Kind.IMAGE)
    outputs.claim(args.waveform, Kind.WAVEFORM)
    lut = load_lut(args.lut)
    image, axes, format = _read(args, lut.checksum)
    colour = axes.endswith("S")
    conflicts(args, "--offsets --coder", "an image of several colour planes", holds=colour)
    # Each colour plane goes through the core as a frame of its own.
    frames = np.moveaxis(image, -1, -3) if colour else image
    if args.coder != "none":
        args.frame_size = args.frame_size or np.atleast_2d(frames).shape[-2:]
    config = config_from(args, lut)
    if config.jpeg and args.output:
        check_coded_target(args.output, math.prod(frames.shape[:-2]), lut, config.offsets)
    if args.serial:
        codes, result = _on_board(args, frames, config)
    else:
        codes, result = _in_simulator(args, frames, config, outputs)
    codes = np.moveaxis(codes, -3, -1) if colour else codes
    origin = {"source": args.image.name, "format": format, "axes": axes}
    core_run = CoreRun(codes=codes, lut=lut, levels=image, offsets=config.offsets, **origin)
    if config.jpeg:
        return _report_files(args, core_run, result, outputs)
    expected = config.expected(image)
    wrong = codes != expected
    result |= {"pixels": image.size, "mismatches": np.count_nonzero(wrong), "output": args.output}
    if args.output:
        if config.core == "expand":
            save_stack(outputs, as_stack(args.output, codes, axes))
        else:
            result["holds_table"] = core_run.save(outputs, args.output)
    show(args, result, _rows(result))

    if result["mismatches"]:
        at = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
        raise IsonoiseError(
            f"the core differs from the model, first at index {at}: {image[at]} gave {codes[at]}, "
            f"not {expected[at]}",
            "check that it was made from this table and these flags",
        )
    _check_markers(args, result)


def _report_files(
    args: argparse.Namespace, core_run: CoreRun, result: dict[str, Any], outputs: Outputs
) -> None:
    image = core_run.levels
    files: list[bytes] = result.pop("files")
    first, size = result.pop("first_mismatch"), sum(map(len, files))
    result |= {"pixels": image.size, "output": args.output, "files": len(files), "bytes": size}
    result["ratio"] = None if first else 2 * image.size / size  # against 16 bits a pixel
    if first:  # a recording would vouch for codes that these bytes do not hold
        result["output"] = None
    elif args.output:
        result["holds_table"] = core_run.save_coded(outputs, args.output, files)
    show(args, result, _rows(result))
    if first:
        number, place = first
        if args.input == "video" and b"".join(files[number : number + 1]).endswith(trailer(False)):
            raise IsonoiseError(
                f"the video input overflowed and cut frame {number}: its codes are too noisy for "
                "the coder to keep up",
                "check the table against the camera, lower its sigma_h, or use --input axis",
            )
        raise IsonoiseError(
            f"the core differs from the model, first at byte {place} of file {number}",
            "check that it was made from this table and these flags",
        )
    _check_markers(args, result)


def _check_markers(args: argparse.Namespace, result: dict[str, Any]) -> None:
    if result.get("marker_errors"):
        tag = ", or named another table in m_table_crc" if args.tag else ""
        raise IsonoiseError(f"the core moved tuser or tlast{tag}", "look at it with --waveform")


def _check_flags(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after a long simulation."""
    if args.output and args.coder == "none":
        writer_for(args.output, png=True)
    conflicts(args, "--simulator --waveform --verilog --offsets --coder", "--serial")
    has_no_effect(args, f"{CORE_FLAGS} --name", beside="--serial")
    needs(args, "--baud", "--serial")
    if args.frames is not None and args.frames < 1:
        raise InputError(f"--frames must be 1 or more, not {args.frames}")
    if args.waveform and args.waveform.suffix.lower() != ".vcd":
        raise InputError("a waveform is a VCD file", f"name {args.waveform} .vcd")


def _read(args: argparse.Namespace, checksum: str) -> tuple[NDArray[Any], str, str]:
    """The pixels to send, their axes, and the file's format."""
    from isonoise_sim.frames.simulation import MAX_PIXELS

    from ...images import open_image
    from ...recordings.record import read_record

    with open_image(args.image, raw_from(args, args.image), codes=args.core == "expand") as stack:
        record = read_record(stack)
        if others := {lut.checksum for _, lut in record.tables} - {checksum} if record else None:
            raise InputError(
                f"{args.image} carries table {min(others)}, not {checksum}",
                "take its own with isonoise info --extract-lut",
            )
        if record and args.core != "expand":
            raise already_encoded(args.image)
        count = min(len(stack), args.frames or len(stack))
        if count * np.prod(stack.frame_shape) > MAX_PIXELS:
            raise InputError(
                f"{args.image} has more than {MAX_PIXELS:,} pixels", "send a part with --frames N"
            )
        image = np.stack([stack[index] for index in range(count)])
        if count == len(stack):
            return image.reshape(stack.shape), stack.axes, stack.format
        return image, "Q" + stack.axes[-len(stack.frame_shape) :], stack.format


def _in_simulator(
    args: argparse.Namespace, frames: NDArray[Any], config: "CoreConfig", outputs: Outputs
) -> Outcome:
    from isonoise_sim import simulate

    with (
        outputs.create(args.waveform) if args.waveform else nullcontext() as waveform,
        progress_bar("simulating") as advance,
    ):
        done = simulate(
            frames,
            config,
            args.simulator,
            waveform,
            verilog=args.verilog,
            progress=advance,
            announce=note,
        )
    names: tuple[str, ...] = (
        "simulator",
        "fallback",
        "beats",
        "cycles",
        "latency",
        "marker_errors",
    )
    names += ("files", "mismatches", "first_mismatch") if config.jpeg else ()
    return done.codes, {**{name: getattr(done, name) for name in names}, "waveform": args.waveform}


def _on_board(args: argparse.Namespace, frames: NDArray[Any], config: "CoreConfig") -> Outcome:
    from ...serial_link import DEFAULT_BAUD, encode_serial

    baud = DEFAULT_BAUD if args.baud is None else args.baud
    with progress_bar("sending") as advance:
        codes = encode_serial(frames, config.lut, args.serial, baud, advance, core=config.core)
    return codes, {"port": args.serial}


def _rows(result: dict[str, Any]) -> Iterator[tuple[str, object]]:
    if "port" in result:
        yield "board", result["port"]
    else:
        yield "simulator", result["simulator"]
    yield "pixels", f"{result['pixels']:,}"
    yield "mismatches", f"{result['mismatches']:,}"
    if result.get("ratio"):
        yield "coded", "{bytes:,} bytes".format(**result)
        yield "ratio", f"{result['ratio']:.2f} against 16 bits a pixel"
    if "cycles" in result:
        yield "marker errors", f"{result['marker_errors']:,}"
        yield "clocks", "{cycles:,} for {beats:,} beats, latency {latency}".format(**result)
    for name in ("output", "waveform"):
        if result.get(name):
            yield name, result[name]
    if result.get("holds_table") is False:
        yield (
            "table",
            "this format cannot hold it: keep the LUT file, and any offsets, with these codes",
        )
