"""Starts the benches that suit a core, and tells them which core it is."""

import os
import pickle
from functools import cache
from pathlib import Path
from typing import Any

from isonoise.extras import require
from isonoise_hdl import CoreConfig
from isonoise_hdl.tools import work_directory

from ..design import core_source
from ..simulators import run_cocotb

_VARIABLE = "ISONOISE_BENCH_SUBJECT"


def run_benches(
    config: CoreConfig,
    simulator: str = "auto",
    *,
    verilog: str | Path | None = None,
    tests: str | None = None,
    seed: int = 1,
    waveform: str | Path | None = None,
) -> list[str]:
    """Run the stream benches on a core, and those of its bus, its video input and its offsets.

    A core with a coder has benches of its own. They send some fifty frames, so keep those small.

    `verilog` names a file to test in place of the generated Verilog. The other arguments and the
    result are those of `run_cocotb`: a fault raises `BenchError`.
    """
    modules = ["stream_tests"]
    if config.input == "video":
        modules.append("video_tests")
    if config.reloadable:
        modules += ["control_tests", "counter_tests"]
    if config.reloadable and config.lookup == "direct":
        modules.append("direct_tests")
    if config.offsets is not None:
        modules.append("offset_tests")
    if config.bus_clock:
        modules.append("bus_clock_tests")
    if config.control == "wishbone":
        require("cocotbext.wishbone", "sim")
        modules.append("wishbone_tests")
    if config.jpeg:
        modules = ["coder_tests"]
    with work_directory() as directory:
        return run_cocotb(
            [core_source(config, verilog, directory)],
            config.name,
            ",".join(f"{__package__}.{module}" for module in modules),
            simulator=simulator,
            tests=tests,
            env=hand_over(config, directory),
            seed=seed,
            waveform=waveform,
        )


def hand_over(description: object, directory: Path) -> dict[str, str]:
    """The environment in which `subject` gives `description`."""
    (directory / "subject.pickle").write_bytes(pickle.dumps(description))
    return {_VARIABLE: str(directory / "subject.pickle")}


@cache
def subject() -> Any:
    """Inside the simulator: what is being tested."""
    return pickle.loads(Path(os.environ[_VARIABLE]).read_bytes())
