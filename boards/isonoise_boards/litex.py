"""Any core as a part of a LiteX SoC. This module needs LiteX, which the `camera` extra has.

core = add_isonoise(soc, CoreConfig(lut, lanes=4, control="wishbone"))
soc.comb += [source.connect(core.sink), core.source.connect(sink)]
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from litex.gen import LiteXModule
from litex.soc.integration.soc import SoCRegion
from litex.soc.interconnect import axi, stream, wishbone
from migen import ClockSignal, Instance, ResetSignal, Signal

from isonoise import InputError
from isonoise_hdl import CoreConfig, generate_verilog
from isonoise_hdl.axi import tdata_bits
from isonoise_hdl.coder.coder import output_bytes
from isonoise_hdl.registers import ADDRESS_BITS

__all__ = ["LitexCore", "add_isonoise"]

_WINDOW = 2**ADDRESS_BITS


def add_isonoise(
    soc: Any, config: CoreConfig, *, clock_domain: str = "sys", origin: int | None = None
) -> "LitexCore":
    """Add a core to `soc` under `config.name`, with its registers, if any, on the SoC's bus.

    Args:
        clock_domain: that of the pixels. The registers stay in "sys", behind a bus clock.
        origin: the registers' address. By default the first free one. LiteX's mem.h has it, as
            ISONOISE_BASE for a core called "isonoise".
    """
    if hasattr(soc, config.name) or config.name in soc.bus.regions:
        raise InputError(f"the SoC already has a {config.name!r}", "give the core another name")
    if origin is not None and origin % _WINDOW:
        raise InputError(f"the origin must be a multiple of {_WINDOW:#x}, not {origin:#x}")
    core = LitexCore(soc.platform, config, clock_domain)
    soc.add_module(config.name, core)
    if config.reloadable:
        origin = _free_origin(soc) if origin is None else origin
        soc.bus.add_slave(config.name, core.bus, SoCRegion(origin, _WINDOW, cached=False))
    return core


def _free_origin(soc: Any) -> int:
    """LiteX's own choice can fall on its CSRs, which it places only when the SoC is finalized."""
    taken = [(region.origin, region.size_pow2) for region in soc.bus.regions.values()]
    taken.append((soc.mem_map["csr"], 4 << soc.csr.address_width))
    for space in soc.bus.io_regions.values():
        for origin in range(space.origin, space.origin + space.size, _WINDOW):
            if all(start + size <= origin or origin + _WINDOW <= start for start, size in taken):
                return origin
    raise InputError("the SoC has no room for the registers in an uncached region")


class VerilogModule(LiteXModule):
    """An instance of the module `name` in `verilog`. `ports` are as for Migen's `Instance`."""

    def __init__(self, platform: Any, name: str, verilog: str, ports: dict[str, Any]) -> None:
        self._platform, self._name, self._verilog = platform, name, verilog
        self.specials += Instance(name, **ports)

    def do_finalize(self) -> None:
        # Only now has LiteX's Builder said where its files go.
        path = Path(self._platform.output_dir or "build") / "gateware" / f"{self._name}.v"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self._verilog, encoding="utf-8")
        self._platform.add_source(str(path))


class LitexCore(VerilogModule):
    """The Verilog of `isonoise generate`, with LiteX's kinds of port.

    Attributes:
        sink: a stream of pixels in `data`. `first` marks the start of a frame, and `last` the end
            of a line.
        fval, lval, dval, data, overflow: in place of `sink`, with a video input.
        source: the same for the codes. With a coder it has `keep`, and `first` and `last` mark the
            ends of a file. With a tag it has `table_crc`.
        bus: Wishbone or AXI-Lite, if the core is reloadable.
    """

    def __init__(self, platform: Any, config: CoreConfig, clock_domain: str = "sys") -> None:
        needs_crossing = config.reloadable and clock_domain != "sys"
        config = replace(config, package="none", bus_clock=config.bus_clock or needs_crossing)
        ports = {"i_clk": ClockSignal(clock_domain), "i_rst": ResetSignal(clock_domain)}
        ports |= self._input(config) | self._output(config)
        if bus := config.bus:
            ports |= self._axi_lite() if config.control == "axil" else self._wishbone()
            if config.bus_clock:
                ports |= {f"i_{bus.clock}": ClockSignal(), f"i_{bus.reset}": ResetSignal()}
        super().__init__(platform, config.name, generate_verilog(config), ports)

    def _input(self, config: CoreConfig) -> dict[str, Any]:
        bits = config.slot_bits * config.lanes
        if config.input == "axis":
            self.sink = stream.Endpoint([("data", tdata_bits(bits))])
            return _stream_ports("s_axis", self.sink, "i", "o")
        self.fval, self.lval, self.dval, self.overflow = Signal(), Signal(), Signal(), Signal()
        self.data = Signal(bits)
        inputs = {f"i_s_{name}": getattr(self, name) for name in ("fval", "lval", "dval", "data")}
        return inputs | {"o_overflow": self.overflow}

    def _output(self, config: CoreConfig) -> dict[str, Any]:
        layout = {"data": tdata_bits(config.output_bits * config.lanes)}
        if config.jpeg:
            layout = {"data": 8 * output_bytes(config.lanes), "keep": output_bytes(config.lanes)}
        if config.tag:
            layout["table_crc"] = 32
        self.source = stream.Endpoint(list(layout.items()))
        ports = _stream_ports("m_axis", self.source, "o", "i")
        extras = {"keep": "o_m_axis_tkeep", "table_crc": "o_m_table_crc"}
        return ports | {extras[key]: getattr(self.source, key) for key in layout if key in extras}

    def _wishbone(self) -> dict[str, Any]:
        self.bus = bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        # Most of LiteX's processors wait for `ack` alone, so an error must raise it too.
        succeeded = Signal()
        self.comb += bus.ack.eq(succeeded | bus.err)
        ports = {f"i_s_wb_{name}": getattr(bus, name) for name in ("cyc", "stb", "we", "sel")}
        ports |= {"i_s_wb_adr": bus.adr[: ADDRESS_BITS - 2], "i_s_wb_dat_w": bus.dat_w}
        outputs = {"dat_r": bus.dat_r, "ack": succeeded, "err": bus.err, "stall": Signal()}
        return ports | {f"o_s_wb_{name}": signal for name, signal in outputs.items()}

    def _axi_lite(self) -> dict[str, Any]:
        self.bus = bus = axi.AXILiteInterface(data_width=32, address_width=32)
        ports = {}
        for channel, fields in _AXI_CHANNELS.items():
            forth, back = "oi" if channel in ("b", "r") else "io"
            end = getattr(bus, channel)
            ports[f"{back}_s_axil_{channel}ready"] = end.ready
            for name in ("valid", *fields):
                signal = end.addr[:ADDRESS_BITS] if name == "addr" else getattr(end, name)
                ports[f"{forth}_s_axil_{channel}{name}"] = signal
        return ports


_AXI_CHANNELS = {
    "aw": ["addr"],
    "w": ["data", "strb"],
    "b": ["resp"],
    "ar": ["addr"],
    "r": ["data", "resp"],
}


def _stream_ports(side: str, endpoint: Any, forth: str, back: str) -> dict[str, Any]:
    names = {"tdata": "data", "tvalid": "valid", "tuser": "first", "tlast": "last"}
    ports = {f"{forth}_{side}_{port}": getattr(endpoint, name) for port, name in names.items()}
    return ports | {f"{back}_{side}_tready": endpoint.ready}
