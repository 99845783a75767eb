"""The camera with plain ports in place of a board's, for Verilator and bench.cpp."""

from pathlib import Path
from typing import Any

from liteeth.common import eth_phy_description
from litex.build.generic_platform import GenericPlatform, Pins
from litex.gen import LiteXModule
from litex.soc.interconnect import stream
from migen import ClockDomain, Mux, Signal

from .design import DEFAULT_IP, LARGEST_FRAME, camera_core, default_curve
from .firmware import compile_firmware
from .gateware.pattern import TestPattern
from .soc import CameraSoC, Embedded, quietly, write_verilog

# A simulated second takes minutes, and a recorder speaks twice in each real one.
_LEASE_MS = 25

_PORTS = {
    **dict.fromkeys(("clock_sys", "clock_pixel", "clock_eth", "reset"), 1),
    **{"rx_valid": 1, "rx_last": 1, "rx_data": 8, "tx_valid": 1, "tx_data": 8},
    **{"rows": 16, "columns": 16, "playing": 1, "pixels": 32, "taken": 1},
    **{"running": 1, "working": 1},
}


def write_bench(bits: int, out_bits: int, folder: Path) -> bytes:
    """Write top.v for these depths to `folder`. Returns the firmware, which is not in it."""
    platform = GenericPlatform("", [(name, 0, Pins(width)) for name, width in _PORTS.items()])
    platform.output_dir = folder
    pins = {name: platform.request(name) for name in _PORTS}
    config = camera_core(default_curve(bits, out_bits).to_lut(), LARGEST_FRAME)
    assert config.lut.camera
    sensor = _Sensor(Embedded(platform, TestPattern(config.lut.camera), sync="pixel"), pins)
    with quietly():
        soc = CameraSoC(platform, _Clocks(pins), _Phy(pins), sensor, config, DEFAULT_IP)
        soc.comb += pins["working"].eq(soc.mailbox.working.storage)
        soc.finalize()
        soc.rom.mem.init = [0]  # so that it is read from a file, which each run writes
        write_verilog(soc, folder)
        return compile_firmware(soc, config, _LEASE_MS)


class _Clocks(LiteXModule):
    def __init__(self, pins: dict[str, Any]) -> None:
        for name in ("sys", "pixel", "eth_rx", "eth_tx"):
            domain = ClockDomain(name)
            self.clock_domains += domain
            clock = pins[f"clock_{name.partition('_')[0]}"]
            self.comb += [domain.clk.eq(clock), domain.rst.eq(pins["reset"])]


class _Phy(LiteXModule):
    """The bytes on the wire, from the preamble to the frame check. Neither way can wait."""

    dw = 8

    def __init__(self, pins: dict[str, Any]) -> None:
        self.sink = stream.Endpoint(eth_phy_description(self.dw))
        self.source = stream.Endpoint(eth_phy_description(self.dw))
        self.comb += self.sink.ready.eq(1)
        self.sync.eth_tx += [
            pins["tx_valid"].eq(self.sink.valid),
            pins["tx_data"].eq(self.sink.data),
        ]
        self.sync.eth_rx += [
            getattr(self.source, name).eq(pins[f"rx_{name}"]) for name in ("valid", "last", "data")
        ]


class _Sensor(LiteXModule):
    """The test pattern's timing. While `playing`, the pixels come from the port of that name."""

    def __init__(self, pattern: Embedded, pins: dict[str, Any]) -> None:
        self.pattern = pattern
        for name in ("run", "period", "rows", "columns", "fval", "lval", "dval"):
            setattr(self, name, getattr(pattern, name))
        self.data = Signal.like(pattern.data)
        self.comb += [
            self.data.eq(Mux(pins["playing"], pins["pixels"], pattern.data)),
            pattern.rows.eq(pins["rows"]),
            pattern.columns.eq(pins["columns"]),
            pins["taken"].eq(pattern.dval),
            pins["running"].eq(pattern.run),
        ]
