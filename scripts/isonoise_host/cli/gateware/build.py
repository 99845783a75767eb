"""`isonoise build`: place and route a core for a board."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from isonoise import InputError, IsonoiseError

from ...files import load_lut
from ...files.kinds import Kind
from ..flags import conflicts, has_no_effect, needs
from ..options import add_core, add_lut, add_output, outputs_from
from ..output import note, show
from .core_options import LINK_FLAGS, add_core_options, config_from

if TYPE_CHECKING:
    from isonoise_boards import Build
    from isonoise_hdl import CoreConfig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board",
        required=True,
        metavar="NAME",
        help="icebreaker, ulx3s (25F), tangnano9k or ecpix5 (45F)",
    )
    add_lut(parser, required=False, help="the table to use; only --top camera has a default")
    add_core(parser)
    parser.add_argument(
        "--top",
        choices=("selftest", "serial", "camera"),
        default="selftest",
        help="selftest: run every level and show the verdict on the LEDs; serial: take tables and "
        "frames from `isonoise load` and `isonoise simulate`; camera: the reference camera, "
        "on ecpix5 (default: selftest)",
    )
    parser.add_argument(
        "--ip", metavar="ADDRESS", help="that of --top camera itself (default: 192.168.1.50)"
    )
    parser.add_argument("--baud", type=int, help="the baud rate of --top serial (default: 115200)")
    parser.add_argument(
        "--min-clock",
        type=float,
        metavar="MHZ",
        help="fail if the design cannot run at this clock (default: the board's)",
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=1,
        help="the seed of place and route; another may be faster (default: 1)",
    )
    parser.add_argument(
        "--program", action="store_true", help="send the bitstream to the board on USB"
    )
    core = parser.add_argument_group("the core", "as for isonoise generate")
    add_core_options(core, control="axil with --top serial, except for expand")
    add_output(parser, "DIR", "the folder for the bitstream and the logs (default: build)", False)


def run(args: argparse.Namespace) -> None:
    from isonoise_boards import build, program
    from isonoise_boards.bitstream import bitstream_path
    from isonoise_boards.camera.design import DEFAULT_IP
    from isonoise_boards.link.packets import DEFAULT_BAUD

    is_serial, is_camera = args.top == "serial", args.top == "camera"
    needs(args, "--baud", "--top serial")
    needs(args, "--ip", "--top camera")
    has_no_effect(args, "--package", beside="a board, which is built with Yosys", holds=True)
    baud = DEFAULT_BAUD if args.baud is None else args.baud
    args.output, args.ip = args.output or Path("build"), args.ip or DEFAULT_IP
    config = _camera_core(args) if is_camera else _core(args)
    outputs = outputs_from(args, args.lut, args.offsets)
    outputs.claim(bitstream_path(config, args.board, args.output), Kind.BITSTREAM)
    if sys.stderr.isatty():
        wait = "eight minutes" if is_camera else "a minute"
        note(f"synthesizing, placing and routing; this takes {wait} or so")
    done = build(
        config,
        args.board,
        args.output,
        top=args.top,
        baud=baud,
        min_clock_mhz=args.min_clock,
        seed=args.seed,
        ip=args.ip,
    )
    try:
        programmer = program(done.bitstream, args.board) if args.program else None
    except IsonoiseError as error:
        raise IsonoiseError(f"{done.bitstream} is built, but {error.cause}", error.fix) from error
    _report(args, done, baud if is_serial else None, programmer)


def _core(args: argparse.Namespace) -> "CoreConfig":
    conflicts(args, LINK_FLAGS, "--top serial")
    has_no_effect(args, "--bus-clock", beside="a board, which has one clock", holds=True)
    has_no_effect(args, "--tag", beside="--top serial")
    if args.lut is None:
        raise InputError("no table is named", "give --lut LUT.json")
    is_reloadable = args.top == "serial" and args.core != "expand"
    args.control = args.control or ("axil" if is_reloadable else "none")
    return config_from(args, load_lut(args.lut))


def _camera_core(args: argparse.Namespace) -> "CoreConfig":
    """The camera settles most of the flags, which may only repeat its choice."""
    from isonoise_boards.camera.design import CORE, PATTERN_SIZE, default_curve

    for name, value in CORE.items():
        flag = "--" + name.replace("_", "-")
        if flag in args.typed and getattr(args, name) != value:
            choice = f"has {flag} {value}" if value else f"takes no {name}"
            raise InputError(f"the camera's core {choice}", f"leave out {flag}")
        setattr(args, name, value)
    args.frame_size = args.frame_size or PATTERN_SIZE
    return config_from(args, load_lut(args.lut) if args.lut else default_curve().to_lut())


def _report(
    args: argparse.Namespace, done: "Build", baud: int | None, programmer: str | None
) -> None:
    from isonoise_boards import BOARDS, DEVICES
    from isonoise_boards.camera.protocol import PORT

    board, cells = BOARDS[done.board], done.cells
    result = {
        "board": done.board,
        "top": args.top,
        "baud": baud,
        "bitstream": done.bitstream,
        "logs": done.logs,
        "logic_cells": done.logic_cells,
        "logic_cells_available": done.logic_cells_available,
        "luts": cells.luts,
        "flip_flops": cells.flip_flops,
        "block_rams": cells.block_rams,
        "multipliers": cells.multipliers,
        "clock_mhz": done.clock_mhz,
        "required_mhz": done.required_mhz,
        "board_mhz": done.board_mhz,
        "programmer": programmer,
    }
    used = f"{done.logic_cells} of {done.logic_cells_available}"
    rows = [
        ("board", f"{board.title} ({DEVICES[board.device].title})"),
        ("logic cells", f"{used} ({done.logic_cells / done.logic_cells_available:.0%})"),
        ("flip-flops", cells.flip_flops),
        ("block RAMs", cells.block_rams),
        ("multipliers", cells.multipliers),
    ]
    if args.top == "camera":
        rates = {name: (each.reached_mhz, each.required_mhz) for name, each in done.clocks.items()}
        rates["pixel"] = done.clock_mhz, done.board_mhz
        result |= {"address": f"{args.ip}:{PORT}", "clocks_mhz": rates}
        rows += [
            (f"{n} clock", "{:.1f} MHz (it runs at {:g} MHz)".format(*rates[n])) for n in rates
        ]
        use = "address", f"{args.ip}:{PORT}, which anyone on its network can control"
    else:
        reached = f"{done.clock_mhz:.1f} MHz (the board runs at {done.board_mhz:g} MHz)"
        rows.append(("clock reached", reached))
        lights = "{} lights if it passes, {} if it fails".format(*board.leds)
        use = ("serial link", f"{baud} baud") if baud else ("self-test", lights)
    rows += [("bitstream", done.bitstream), use]
    show(args, result, [*rows, *([("programmed", f"with {programmer}")] if programmer else [])])
