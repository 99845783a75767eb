"""What is measured, and how."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from isonoise import DarkOffsets, Lut, SqrtCurve, catalog, equalize
from isonoise_hdl import AxiCore, CoreConfig, generate_root_verilog, generate_verilog
from isonoise_hdl.verilog.netlist import netlist_of

from ..reports import Cells, Report
from ..synthesis import place_and_route, synthesize
from .baseline import flat_table
from .harness import TOP, in_harness

__all__ = ["CONFIGURATIONS", "Configuration"]

NAME = "isonoise"
ROWS, COLUMNS = 2160, 2560  # of the pco.edge


@dataclass(frozen=True)
class Configuration:
    """A 16-to-8-bit core on a device. Tables are those of the pco.edge.

    `core` is that of a `CoreConfig`, "direct" for the table core with that lookup, "isqrt" for the
    bare root, or "flat" for the baseline.
    `video` is the video input with each pixel at the top of a 24-bit slot, and `offsets` are 8-bit
    dark offsets for 2,560 columns. `ljpeg` is the coder, for 2,160 lines of as many.
    """

    core: str
    device: str
    lanes: int = 1
    control: str = "none"
    block_ram: bool = False
    tag: bool = False
    video: bool = False
    offsets: bool = False
    ljpeg: bool = False

    @property
    def name(self) -> str:
        """Such as "lut-8-axil-ecp5"."""
        control = "fixed" if self.control == "none" else self.control
        middle = "" if self.core in ("isqrt", "flat") else f"-{self.lanes}-{control}"
        flags = {"block": self.block_ram, "tag": self.tag}
        flags |= {"video": self.video, "offsets": self.offsets, "ljpeg": self.ljpeg}
        options = "".join(f"-{flag}" for flag, is_set in flags.items() if is_set)
        return f"{self.core}{middle}{options}-{self.device}"

    def sources(self) -> tuple[str, dict[str, str]]:
        """The Verilog as `isonoise generate` writes it, and any files that it reads."""
        if self.core == "isqrt":
            return generate_root_verilog(16, NAME), {}
        if self.core == "flat":
            return flat_table(self._lut(), NAME)
        return generate_verilog(self._config()), {}

    def register_bits(self) -> Counter[str]:
        """The register bits in each part of a stream core, before synthesis merges twins."""
        bits = Counter[str]()
        for cell in netlist_of(AxiCore(self._config())).cells:
            if cell.kind == "$dff":
                parts = [part for part in cell.scope if part != "core"]
                bits[".".join(parts[: 2 if "control" in parts else 1])] += len(cell.result)
        return bits

    def _lut(self) -> Lut:
        if self.core == "sqrt":
            return SqrtCurve.fit(catalog.PCO_EDGE, max_level=2**14).to_lut()
        return equalize(catalog.PCO_EDGE, sigma_h=0.67)

    def _config(self) -> CoreConfig:
        core, lookup = ("lut", "direct") if self.core == "direct" else (self.core, "search")
        config = CoreConfig(self._lut(), core, self.lanes, self.control, NAME, lookup=lookup)
        config = replace(config, block_ram=self.block_ram, tag=self.tag)
        if self.video:
            config = replace(config, input="video", slot=24, align="msb")
        if self.offsets:
            values = np.random.default_rng(1).integers(-128, 128, (2, COLUMNS))
            config = replace(config, offsets=DarkOffsets(*values))
        if self.ljpeg:
            config = replace(config, coder="ljpeg", frame_size=(ROWS, COLUMNS))
        return config

    def cells(self) -> Cells:
        """The size of the core alone, after synthesis."""
        source, files = self.sources()
        return synthesize(source, self.device, top=NAME, files=files).cells

    def logic_cells(self) -> int:
        """The size of the core alone, placed on the pins. Only a small one has enough of them."""
        source, files = self.sources()
        return place_and_route(source, self.device, top=NAME, files=files).logic_cells

    def route(self, seeds: Iterable[int], directory: Path | None = None) -> Report:
        """The core in its harness, placed and routed once for each seed."""
        source, files = self.sources()
        design = in_harness(source, NAME)
        return place_and_route(
            design, self.device, top=TOP, files=files, seeds=seeds, directory=directory
        )


CONFIGURATIONS = {
    configuration.name: configuration
    for configuration in (
        Configuration("isqrt", "hx8k"),
        Configuration("isqrt", "ecp5"),
        Configuration("sqrt", "hx8k", 1, "axil"),
        Configuration("sqrt", "ecp5", 1, "axil"),
        Configuration("sqrt", "ecp5", 1, "wishbone"),
        Configuration("lut", "hx8k", 1, "axil"),
        Configuration("lut", "hx8k", 1, "axil", block_ram=True),
        Configuration("lut", "ecp5", 1, "axil"),
        Configuration("lut", "ecp5", 1, "axil", tag=True),
        Configuration("lut", "ecp5", 8, "axil"),
        Configuration("lut", "ecp5", 8, offsets=True),
        Configuration("lut", "ecp5", 8, "axil", video=True, offsets=True),
        Configuration("lut", "ecp5", 1, "axil", video=True),
        Configuration("lut", "ecp5", video=True),
        Configuration("lut", "ecp5", 16),
        Configuration("lut", "ecp5", ljpeg=True),
        Configuration("lut", "ecp5", 8, ljpeg=True),
        Configuration("lut", "ecp5-45", 16, ljpeg=True),
        Configuration("direct", "ecp5"),
        Configuration("direct", "hx8k", 1, "axil"),
        Configuration("direct", "ecp5", 1, "axil"),
        Configuration("direct", "ecp5", 32, "axil"),
        Configuration("sqrt", "ecp5", 16),
        Configuration("lut", "ecp5"),
        Configuration("sqrt", "ecp5"),
        Configuration("expand", "ecp5"),
        Configuration("flat", "ecp5"),
        Configuration("isqrt", "xc7"),
        Configuration("sqrt", "xc7"),
        Configuration("sqrt", "xc7", 1, "axil"),
        Configuration("lut", "xc7"),
        Configuration("lut", "xc7", 1, "axil"),
        Configuration("direct", "xc7", 1, "axil"),
        Configuration("expand", "xc7"),
    )
}
