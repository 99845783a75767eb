"""The Verilog file of a core, with its header."""

from collections.abc import Mapping
from importlib.metadata import version
from zlib import crc32

from amaranth.lib import wiring

from isonoise import SqrtCurve

from ..axi import AxiCore
from ..config import CoreConfig
from ..handover.packaging import port_attributes
from ..paths.root import RootPipeline
from .names import checked_name
from .netlist import netlist_of
from .printer import print_module

__all__ = ["generate_root_verilog", "generate_verilog"]

SEAL = "// CRC-32 of the lines above, which tells an edited file: "

TITLES = {
    "lut": "levels to codes, by a binary search of the table's thresholds",
    "direct": "levels to codes, by a direct lookup of the table's cells",
    "sqrt": "levels to codes, by offset, square root and gain (Eq. 26)",
    "expand": "codes back to linear values",
}

STREAMS = """\
s_axis and m_axis are AXI4-Stream Video: tuser marks the start of a frame and tlast the end of a
line. The leftmost pixel is in the low bits of tdata, and the lanes follow without gaps. Each line
starts in lane 0; unused lanes of its last beat may hold anything. One beat passes each clock while
the sink is ready. rst is synchronous and active high. Tables come from initial values."""

VIDEO = """\
A clock with s_fval, s_lval and s_dval all high brings a beat on s_data. m_axis is AXI4-Stream
Video: tuser marks the start of a frame and tlast the end of a line. The leftmost pixel is in the
low bits, and the lanes follow without gaps. Each line starts in lane 0. If the sink stalls for too
long, the rest of the frame is dropped and overflow stays high: see docs/video.md. rst is
synchronous and active high, and waits for a whole frame. Tables come from initial values."""

OFFSETS = """\
Dark offsets are subtracted by column and row parity; a frame starts with an even row. In a line of
that many columns, the unused lanes of the last beat come out as 0."""

FILES = """\
With the coder, that output goes no further: m_axis carries one lossless JPEG file for each frame,
first byte in the low bits, with tuser on its first beat and tlast on its last. Only that one can
have tkeep bits low. Lines of over 4 bits a pixel may hold up the input: see docs/coder.md."""

REGISTERS = "{bus.prefix} is {bus.title}; see docs/registers.md. rst keeps the table in use."
TAG = "While m_axis_tvalid is high, m_table_crc is the CRC-32 of the table that made the beat."


def generate_verilog(config: CoreConfig) -> str:
    """One self-contained Verilog-2005 module named `config.name`: the same bytes on any machine."""
    core, lut = AxiCore(config), config.lut
    facts: dict[str, object] = {
        "core": config.core,
        "pixels": f"{config.input_bits} bits in, {config.output_bits} bits out",
        "lanes": config.lanes,
        "control": config.control,
        "latency": f"{core.latency} clocks",
        "table checksum": lut.checksum,
    }
    if config.core == "sqrt":
        curve = SqrtCurve.from_lut(lut)
        facts["curve"] = f"offset {curve.offset}, b {curve.b}, frac_bits {curve.frac_bits}"
    elif config.lookup == "direct":
        facts["memories"] = "one in each lane, for block RAM"
    else:
        facts["memories"] = "few and large, for block RAM" if config.block_ram else "many and small"
    notes = VIDEO if config.input == "video" else STREAMS
    if config.slot is not None:
        facts["input slots"] = f"{config.slot} bits, with the pixel at the {config.align} end"
    if config.offsets is not None:
        facts["offsets"] = f"{config.offsets.columns} columns, checksum {config.offsets.checksum}"
        facts["offset range"] = "{} to {}".format(*config.offset_range or ())
        facts["saturation"] = (
            f"from {lut.saturation} DN, fixed" if lut.saturation else "none, fixed"
        )
        notes += f"\n{OFFSETS}"
    if jpeg := config.jpeg:
        rows, columns = jpeg.frame_size
        facts["latency"] = f"about {core.latency} clocks"
        facts["coder"] = f"lossless JPEG, {'Bayer' if jpeg.bayer else 'grey'}"
        facts["CRC in the files"] = f"{config.table_crc:08x}"
        facts["frame size"] = f"{'up to ' if config.bus else ''}{rows} rows of {columns} columns"
        facts["largest file"] = f"{jpeg.max_file_size} bytes"
        notes += f"\n{FILES}"
    if bus := config.bus:
        if config.bus_clock:
            facts["control"] = f"{config.control}, on {bus.clock}"
        facts["ACTIVE_CRC"] = f"{config.table_crc:08x} at power-up"
        notes += f"\n{REGISTERS.format(bus=bus)}"
    if config.tag:
        facts["m_table_crc"] = (
            "follows each beat" if config.reloadable else f"{config.table_crc:08x}"
        )
        notes += f"\n{TAG}"
    title = TITLES["direct" if config.lookup == "direct" else config.core]
    return _file(core, config.name, title, facts, notes, config.package)


def generate_root_verilog(bits: int = 16, name: str = "isonoise") -> str:
    """The bare `RootPipeline` as a Verilog-2005 module with the ports `clk`, `x` and `root`."""
    checked_name(name)
    root = RootPipeline(bits)
    facts = {
        "core": "isqrt",
        "widths": f"{root.bits} bits in, {root.root_bits} bits out",
        "latency": f"{root.latency} clocks",
    }
    notes = "One result each clock. There is no handshake and no reset."
    return _file(root, name, "root = floor(sqrt(x))", facts, notes)


def _file(
    component: wiring.Component,
    name: str,
    title: str,
    facts: Mapping[str, object],
    notes: str,
    package: str = "none",
) -> str:
    header = [
        f"Module {name}: {title}",  # with the name first, a tool might read this as a directive
        "",
        *(f"  {label:<16}{value}" for label, value in facts.items()),
        "",
        *notes.splitlines(),
        "",
        f"Generated by isonoise {version('isonoise')}. Generate it again rather than edit it.",
        "SPDX-License-Identifier: BSD-2-Clause",
    ]
    comment = "".join(f"// {line}".rstrip() + "\n" for line in header)
    netlist, order = netlist_of(component), list(component.signature.members)
    module = print_module(netlist, name, order, port_attributes(package, netlist))
    text = f"{comment}\n{module}"
    return f"{text}{SEAL}{crc32(text.encode()):08x}\n"
