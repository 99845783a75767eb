"""From a core to a bitstream, and from there into a board."""

import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from isonoise import InputError, IsonoiseError
from isonoise.checks import real_number, whole_number
from isonoise.errors import Advice, Parameter
from isonoise_hdl import CoreConfig

from .camera import design as camera
from .catalog import Board, find_board
from .devices import DEVICES
from .link.packets import DEFAULT_BAUD
from .link.top import SerialTop
from .link.uart import baud_divisor
from .pins import on_board
from .reports import Cells, Clock, CriticalPath, Route
from .selftest import SelfTest
from .synthesis import run_nextpnr, run_yosys
from .toolchain import find_tool, has_tool, run_tool

__all__ = ["Build", "build", "program"]

TOPS = ("selftest", "serial", "camera")


@dataclass(frozen=True)
class Build:
    """A bitstream that has met timing. The figures are those of the whole top, not of the core.

    `clock_mhz` is the highest clock that the routed design allows. The board runs it at that of its
    oscillator, `board_mhz`. `logs` is a folder with the tools' logs and the netlist. For the camera
    those are the figures of its pixel clock, and `clocks` has all three by name.
    """

    board: str
    bitstream: Path
    logs: Path
    cells: Cells
    logic_cells: int
    logic_cells_available: int
    clock_mhz: float
    required_mhz: float
    board_mhz: float
    critical_path: CriticalPath
    clocks: Mapping[str, Clock] = field(default_factory=dict)


def build(
    config: CoreConfig,
    board: str,
    directory: str | Path,
    *,
    top: str = "selftest",
    baud: int = DEFAULT_BAUD,
    min_clock_mhz: float | None = None,
    seed: int = 1,
    ip: str = camera.DEFAULT_IP,
) -> Build:
    """Place and route a core for a board of `BOARDS`, and write the bitstream to `directory`.

    Args:
        top: "selftest" for `SelfTest`, "serial" for `SerialTop`, which runs at `baud`, or "camera"
            for the reference camera at the address `ip`, around a core from `camera_core`.
        min_clock_mhz: a clock that the design must reach, beyond that of the board's oscillator.
        seed: for the placer.

    Raises:
        IsonoiseError: if a tool is missing, the design does not fit, or it misses timing. There is
            then no bitstream: that of an earlier build gets the further suffix ".old".
    """
    target = find_board(board)
    device = DEVICES[target.device]
    if top not in TOPS:
        raise InputError(f"top must be one of {', '.join(TOPS)}, not {top!r}")
    if Path(directory).exists() and not Path(directory).is_dir():
        raise InputError(f"{directory} is a file", "give a folder for the bitstream")
    seed = whole_number("seed", seed, 0, 2**31 - 1)
    platform = target.new_platform()
    board_mhz = required_mhz = platform.default_clk_frequency / 1e6
    if top == "camera":
        if board != camera.BOARD:
            raise InputError(
                f"the {target.title} has no Ethernet for the camera",
                Advice("give ", Parameter("board", camera.BOARD)),
            )
        curve = camera.check_bitstream(config, ip)
        board_mhz = required_mhz = camera.PIXEL_HZ / 1e6
    if min_clock_mhz is not None:
        required_mhz = max(board_mhz, real_number("the clock (MHz)", min_clock_mhz, 1, 10_000))
    divisor = baud_divisor(board_mhz * 1e6, baud) if top == "serial" else 0
    for tool in ("yosys", str(device.family.nextpnr), target.pack[0]):
        find_tool(tool)

    bitstream = bitstream_path(config, board, directory)
    logs = bitstream.with_suffix("")
    logs.mkdir(parents=True, exist_ok=True)
    # If this build fails, the result of the last one must not pass for its own.
    previous = bitstream.with_name(f"{bitstream.name}.old")
    with suppress(FileNotFoundError):
        bitstream.replace(previous)

    if target.block_ram and config.core != "sqrt":
        config = replace(config, block_ram=True)
    with tempfile.TemporaryDirectory(prefix=".build-", dir=directory) as scratch:
        work = Path(scratch)
        if top == "camera":
            from .camera.ecpix5 import write_design  # late, as it needs LiteX

            source, constraints = "top.v", write_design(config, curve, ip, work)
        else:
            design = SerialTop(config, divisor) if top == "serial" else SelfTest(config)
            plan = platform.prepare(on_board(design, target, platform), "top", emit_src=False)
            source, constraints = "top.il", _pins_only(plan.files[target.constraints])
            (work / source).write_text(plan.files[source], encoding="utf-8")
        (work / target.constraints).write_text(constraints)
        try:
            cells = run_yosys(device, work, source, "top")
            route = run_nextpnr(device, work, seed, required_mhz, target.route_options)
        finally:
            _keep_logs(work, logs, seed)
        clock = Clock(route.clock_mhz, required_mhz, route.critical_path)
        clocks = _camera_clocks(route, required_mhz) if top == "camera" else {}
        clock = clocks.get("pixel", clock)
        for each in (clock, *clocks.values()):
            _check_timing(each, target)
        run_tool(target.pack[0], target.pack[1:], work)
        (work / "bitstream").replace(bitstream)
    previous.unlink(missing_ok=True)
    return Build(
        board=board,
        bitstream=bitstream,
        logs=logs,
        cells=cells,
        logic_cells=route.logic_cells,
        logic_cells_available=route.logic_cells_available,
        clock_mhz=clock.reached_mhz,
        required_mhz=required_mhz,
        board_mhz=board_mhz,
        critical_path=clock.critical_path,
        clocks=clocks,
    )


def bitstream_path(config: CoreConfig, board: str, directory: str | Path) -> Path:
    """Where `build` puts the bitstream."""
    return Path(directory) / f"{config.name}-{board}{find_board(board).suffix}"


def program(bitstream: str | Path, board: str) -> str:
    """Send a bitstream to a board on USB, and return the name of the programmer that did it.

    The iCEBreaker takes it into its flash. The others take it into SRAM, until power is lost.
    """
    path = Path(bitstream).resolve(strict=True)
    programmers = find_board(board).programmers
    for name, *options in programmers:
        if has_tool(name):
            run_tool(name, [*options, str(path)], path.parent)
            return name
    names = " or ".join(name for name, *_ in programmers)
    raise IsonoiseError("no programmer was found", f"install {names}")


def _pins_only(constraints: str) -> str:
    """Without the oscillator's frequency, which would override the one given to nextpnr."""
    lines = constraints.splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith(("set_frequency", "FREQUENCY")))


def _keep_logs(work: Path, logs: Path, seed: int) -> None:
    kept = {"synthesis.log": "synthesis.log", "netlist.v": "netlist.v"}
    for name, source in {**kept, "route.log": f"route-{seed}.log"}.items():
        (logs / name).unlink(missing_ok=True)
        if (work / source).exists():
            shutil.move(work / source, logs / name)


def _camera_clocks(route: Route, pixel_mhz: float) -> dict[str, Clock]:
    """Synthesis gives nets any name, so go by the rates that nextpnr finds from pins and PLL."""
    names, clocks = {hertz / 1e6: name for name, hertz in camera.CLOCKS.items()}, {}
    for net, clock in route.clocks.items():
        name = names.pop(round(clock.required_mhz), net)
        clocks[name] = replace(clock, required_mhz=pixel_mhz) if name == "pixel" else clock
    return clocks


def _check_timing(clock: Clock, board: Board) -> None:
    if clock.reached_mhz < clock.required_mhz:
        raise IsonoiseError(
            f"missed timing on the {board.title}: {clock.reached_mhz:.1f} MHz where "
            f"{clock.required_mhz:g} MHz is required, so no bitstream was written",
            Advice(
                "try fewer lanes or another ",
                Parameter("seed"),
                f" (critical path {clock.critical_path.summary})",
            ),
        )
