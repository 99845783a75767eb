"""The camera on LambdaConcept's ECPIX-5, whose pins come from litex-boards."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from liteeth.phy.ecp5rgmii import LiteEthPHYRGMII
from litex.build.generic_platform import IOStandard
from litex.gen import LiteXModule
from litex.soc.cores.clock import ECP5PLL
from litex_boards.platforms import lambdaconcept_ecpix5
from migen import ClockDomain

from isonoise import FixedPointCurve
from isonoise_hdl import CoreConfig

from .design import PIXEL_HZ, SYSTEM_HZ
from .firmware import compile_firmware, rom_words
from .gateware.pattern import TestPattern
from .soc import CameraSoC, Embedded, quietly, write_verilog

_LEASE_MS = 3000


def sensor_for(platform: Any, config: CoreConfig) -> Any:
    """YOUR SENSOR GOES HERE.

    Return a Migen module with the ports of `TestPattern`, in the domain "pixel":

        fval, lval, dval, data   outputs. Two pixels a beat, each in the low bits of 16
        rows, columns            the size of a frame, as signals or constants
        run                      an input: frames are wanted
        period                   an input: the link can take a beat in so many clocks

    If the sensor gives its own clock, make it that of "pixel" in `_Clocks`. If it is set up over
    I2C or SPI, do that in `start` in firmware/main.c, and turn `period` into its line time there.
    """
    assert config.lut.camera and config.frame_size
    sensor = Embedded(platform, TestPattern(config.lut.camera), sync="pixel")
    rows, columns = config.frame_size
    sensor.comb += [sensor.rows.eq(rows), sensor.columns.eq(columns)]
    return sensor


def write_design(config: CoreConfig, curve: FixedPointCurve, ip: str, folder: Path) -> str:
    """Write top.v and its memories to `folder`. Returns the pins and clocks, as an LPF file."""
    config = replace(config, name="isonoise")  # a user's might be that of another part
    platform = lambdaconcept_ecpix5.Platform(device="45F")
    platform.output_dir = folder
    with quietly():
        # No delay on the receiving side, as in litex-boards' own design for this board.
        phy = LiteEthPHYRGMII(platform.request("eth_clocks"), platform.request("eth"), rx_delay=0)
        soc = CameraSoC(platform, _Clocks(platform), phy, sensor_for(platform, config), config, ip)
        soc.finalize()
        soc.rom.mem.init = rom_words(compile_firmware(soc, config, _LEASE_MS), curve)
        pins, clocks = platform.resolve_signals(write_verilog(soc, folder))
    lines = []
    for name, sites, options, _ in pins:
        settings = (f"IO_TYPE={o.name}" if isinstance(o, IOStandard) else o.misc for o in options)
        buffer = " ".join(dict.fromkeys(settings))
        for bit, site in enumerate(sites):
            port = f"{name}[{bit}]" if len(sites) > 1 else name
            lines += [f'LOCATE COMP "{port}" SITE "{site}";', f'IOBUF PORT "{port}" {buffer};']
    return "\n".join([*lines, *clocks, ""])


class _Clocks(LiteXModule):
    """Ethernet runs on the PHY's own 125 MHz."""

    def __init__(self, platform: Any) -> None:
        self.cd_sys = ClockDomain()
        self.cd_pixel = ClockDomain()
        self.pll = pll = ECP5PLL()
        pll.register_clkin(platform.request("clk100"), 100e6)
        pll.create_clkout(self.cd_sys, SYSTEM_HZ)
        pll.create_clkout(self.cd_pixel, PIXEL_HZ)
