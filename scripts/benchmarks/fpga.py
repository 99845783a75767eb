"""Clock and size of the cores, placed and routed, beside the flat table.

    scripts/benchmark [PATTERN ...] [--seeds 1 2 3] [--keep DIR] [--list] [--parts]

Each core is the Verilog of `isonoise generate`, inside a harness that registers every port. The
clock is the median over the seeds. Xilinx parts are synthesized only, and without the harness.
"""

import argparse
from fnmatch import fnmatch
from pathlib import Path

from isonoise import IsonoiseError
from isonoise_boards.benchmark import CONFIGURATIONS, Configuration


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as 'lut-*-ecp5'")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep netlists and logs there")
    parser.add_argument("--list", action="store_true", help="name the configurations and stop")
    parser.add_argument("--parts", action="store_true", help="only count each part's registers")
    args = parser.parse_args()

    chosen: dict[str, Configuration] = {}
    for pattern in args.patterns:
        if not (found := {n: c for n, c in CONFIGURATIONS.items() if fnmatch(n, pattern)}):
            parser.error(f"no configuration matches {pattern!r}: see --list")
        chosen |= found
    if args.list:
        print("\n".join(chosen))
        return
    try:
        if args.parts:
            for name, configuration in chosen.items():
                if configuration.core not in ("isqrt", "flat"):
                    print(name, dict(configuration.register_bits().most_common()))
            return
        route([c for c in chosen.values() if c.device != "xc7"], args.seeds, args.keep)
        count([c for c in chosen.values() if c.device == "xc7"])
    except IsonoiseError as error:
        raise SystemExit(f"error: {error}") from None


def route(configurations: list[Configuration], seeds: list[int], keep: Path | None) -> None:
    if not configurations:
        return
    heading("Configuration", "MHz", "Each seed", "Gpx/s", "Logic cells", "Flip-flops", "Block RAMs")
    notes = []
    for configuration in configurations:
        name = configuration.name
        report = configuration.route(seeds, keep and keep / name)
        row(
            f"`{name}`",
            f"{report.clock_mhz:.0f}",
            ", ".join(f"{route.clock_mhz:.0f}" for route in report.routes),
            f"{report.clock_mhz * configuration.lanes / 1000:.2f}",
            f"{report.logic_cells:,}",
            f"{report.cells.flip_flops:,}",
            report.cells.block_rams,
        )
        notes.append(f"- `{name}`, critical path: {report.median.critical_path.summary}")
        if configuration.core == "isqrt":
            cells = configuration.logic_cells()
            notes.append(
                f"- `{name}` without the harness: {cells} logic cells, "
                f"{report.clock_mhz / cells:.2f} MHz for each"
            )
    print("", *notes, "", sep="\n")


def count(configurations: list[Configuration]) -> None:
    if configurations:
        heading("Configuration", "LUTs", "Flip-flops", "Block RAMs (18 kbit)", "DSP slices")
    for configuration in configurations:
        cells = configuration.cells()
        sizes = (cells.luts, cells.flip_flops, cells.block_rams, cells.multipliers)
        row(f"`{configuration.name}`", *(f"{size:,}" for size in sizes))


def heading(*titles: str) -> None:
    row(*titles)
    print("|---|" + "--:|" * (len(titles) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
