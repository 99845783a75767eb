"""What Yosys and nextpnr say about a design: cells, clock and critical path."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from isonoise import InputError, IsonoiseError

from .devices import Family

__all__ = ["Cells", "CriticalPath", "Hop", "Report", "Route"]


@dataclass(frozen=True)
class Cells:
    """Cell counts after synthesis.

    `luts` includes those spent as distributed RAM and, on ECP5 and Gowin, in carry chains.
    Xilinx block RAMs are counted in 18 kbit halves. `by_type` has Yosys's own names.
    """

    luts: int
    flip_flops: int
    block_rams: int
    multipliers: int
    by_type: Mapping[str, int]

    @classmethod
    def from_yosys(cls, stat: Mapping[str, Any], family: Family) -> Self:
        """Read the output of `stat -json`."""
        by_type = stat["design"]["num_cells_by_type"]
        by_type = {kind: count for kind, count in by_type.items() if kind != "$scopeinfo"}

        def total(weights: Mapping[str, int]) -> int:
            return sum(
                weight * count
                for pattern, weight in weights.items()
                for kind, count in by_type.items()
                if re.fullmatch(pattern, kind)
            )

        return cls(
            luts=total(family.luts),
            flip_flops=total(family.flip_flops),
            block_rams=total(family.block_rams),
            multipliers=total(family.multipliers),
            by_type=by_type,
        )


@dataclass(frozen=True)
class Hop:
    """One step of a path: through a cell, or along a net if `kind` is "routing"."""

    kind: str
    delay_ns: float
    name: str


@dataclass(frozen=True)
class CriticalPath:
    """The slowest path from register to register. `str()` lists it hop by hop."""

    hops: tuple[Hop, ...]

    @property
    def delay_ns(self) -> float:
        return sum(hop.delay_ns for hop in self.hops)

    @property
    def routing_ns(self) -> float:
        return sum(hop.delay_ns for hop in self.hops if hop.kind == "routing")

    @property
    def summary(self) -> str:
        """One line: where the path starts and ends, and how much of it is wire."""
        if not self.hops:
            return "no path"
        nets = [hop.name for hop in self.hops if hop.kind == "routing"]
        start = nets[0] if nets else self.hops[0].name
        return (
            f"{start} -> {self.hops[-1].name}: "
            f"{self.delay_ns:.2f} ns, of which {self.routing_ns:.2f} ns routing"
        )

    def __str__(self) -> str:
        hops = [f"{h.delay_ns:6.2f}  {h.kind:<10}{h.name}" for h in self.hops if h.delay_ns]
        return "\n".join([self.summary, *hops])


@dataclass(frozen=True)
class Clock:
    """The highest rate that the routed design allows a clock, and the rate that was asked for."""

    reached_mhz: float
    required_mhz: float
    critical_path: CriticalPath

    @classmethod
    def from_nextpnr(cls, report: Mapping[str, Any], net: str) -> Self:
        steps: list[dict[str, Any]] = next(
            (
                path["path"]
                for path in report["critical_paths"]
                if path["from"].endswith(f" {net}") and path["to"].endswith(f" {net}")
            ),
            [],
        )
        hops = [Hop(s["type"], s["delay"], s.get("net") or s["to"]["cell"]) for s in steps]
        rates = report["fmax"][net]
        return cls(rates["achieved"], rates["constraint"], CriticalPath(tuple(hops)))


@dataclass(frozen=True)
class Route:
    """One run of place and route. With several clocks, `clock_mhz` is that of the slowest.

    `utilization` maps each kind of site in use to (used, available). `logic_cells` are iCE40 logic
    cells, or LUT4 sites on ECP5 and Gowin. `clocks` has each clock under the name of its net.
    """

    seed: int
    clock_mhz: float
    logic_cells: int
    logic_cells_available: int
    utilization: Mapping[str, tuple[int, int]]
    critical_path: CriticalPath
    clocks: Mapping[str, Clock] = field(default_factory=dict)

    @classmethod
    def from_nextpnr(cls, report: Mapping[str, Any], family: Family, seed: int) -> Self:
        """Read the file that `--report` writes."""
        if not report["fmax"]:
            raise IsonoiseError(
                "the design has no path from register to register, so it has no clock rate",
                "register its inputs and outputs",
            )
        clocks = {name: Clock.from_nextpnr(report, name) for name in report["fmax"]}
        slowest = min(clocks.values(), key=lambda clock: clock.reached_mhz)
        sites = report["utilization"]
        return cls(
            seed=seed,
            clock_mhz=slowest.reached_mhz,
            logic_cells=sum(sites[kind]["used"] for kind in family.logic_cells),
            logic_cells_available=sites[family.logic_cells[0]]["available"],
            utilization={k: (n["used"], n["available"]) for k, n in sites.items() if n["used"]},
            critical_path=slowest.critical_path,
            clocks=clocks,
        )


@dataclass(frozen=True)
class Report:
    """The cells of a design, and one `Route` for each seed that it was placed with."""

    device: str
    cells: Cells
    routes: tuple[Route, ...] = ()

    @property
    def median(self) -> Route:
        """The run with the median clock; of an even number, the slower of the middle two."""
        if not self.routes:
            raise InputError(
                "the design was only synthesized", "use place_and_route for its timing"
            )
        return sorted(self.routes, key=lambda route: route.clock_mhz)[(len(self.routes) - 1) // 2]

    @property
    def clock_mhz(self) -> float:
        return self.median.clock_mhz

    @property
    def logic_cells(self) -> int:
        return self.median.logic_cells

    @property
    def critical_path(self) -> CriticalPath:
        return self.median.critical_path
