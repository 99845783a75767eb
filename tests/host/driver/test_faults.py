"""The compiled driver against the emitted Verilog, with a fault at each clock of a swap.

The judge is the pixels: rig.cpp compares each beat with the model's codes for both tables.
"""

import shutil
import subprocess
from collections import Counter, namedtuple
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from isonoise import Camera, DarkOffsets, Lut, SqrtCurve, equalize
from isonoise_hdl import CoreConfig, generate_verilog, registers
from isonoise_host.driver import driver_files, table_header
from isonoise_sim.simulators.verilator import Verilator

HERE = Path(__file__).parent
RELEASED = HERE.parents[1] / "released" / "driver"
OK, VERSION, TIMEOUT, LOST, NO_ANSWER, UNKNOWN = 0, -3, -9, -10, -11, -12
ORDER, FIT = -8, -13
FOR_GOOD = 10**9
# The released core.v was generated for the first of the "small" pair.
TABLES = {
    "sqrt": [SqrtCurve(85, 8).to_lut(), SqrtCurve(20, 5).to_lut()],
    "small": [SqrtCurve(offset, b, bits=8, out_bits=4).to_lut() for offset, b in ((9, 1), (40, 0))],
    "lut": [
        equalize(camera, out_bits=4, max_level=3000)
        for camera in (Camera(2, 4, 90, bits=12), Camera(0.5, 2, 200, bits=12))
    ],
}
TABLES["direct"] = TABLES["lut"]
TABLES["steep"] = [TABLES["lut"][0], Lut.from_thresholds([9, *[3000] * 4], bits=12, out_bits=4)]

Trial = namedtuple(
    "Trial", "result later changes in_time wrong_beats clocks bus_errors active_result names_it"
)
Write = namedtuple("Write", "failed clocks landed")


class Rig:
    """`released` is "driver" or "core", for the part that is taken from the release."""

    def __init__(self, folder, cc, tables, own_clock=False, released=None, offsets=None):
        luts, core = TABLES[tables], "sqrt" if tables in ("sqrt", "small") else "lut"
        lookup = "direct" if tables in ("direct", "steep") else "search"
        tag = released is None
        self.periods = (8, 7) if own_clock else (1, 1)
        config = CoreConfig(luts[0], core, control="axil", bus_clock=own_clock, tag=tag)
        config = replace(config, offsets=offsets, lookup=lookup)
        differing = np.flatnonzero(luts[0].forward != luts[1].forward)
        levels = differing[np.linspace(0, len(differing) - 1, 7).astype(int)]
        codes = (f"{{{luts[0].forward[n]}, {luts[1].forward[n]}}}" for n in levels)
        settings = {
            "BUS_CLOCK": int(own_clock),
            "TAG": int(tag),
            "TIMER_WRAP": "(1L << 32)" if released == "driver" else 1000,
            "SETTLE_CLOCKS": 16 * len(registers.table_words(luts[0], core)) + 400,
            "LEVEL_COUNT": len(levels),
        }
        files = driver_files() | {
            "first_table.h": table_header(luts[0], "first", core),
            "second_table.h": table_header(luts[1], "second", core),
            "rig.h": "".join(f"#define {name} {value}\n" for name, value in settings.items())
            + f"static const int LEVELS[] = {{{', '.join(map(str, levels))}}};\n"
            + f"static const int CODES[][2] = {{{', '.join(codes)}}};\n",
        }
        if released != "core":
            files["core.v"] = generate_verilog(config)
        for name, text in files.items():
            (folder / name).write_text(text)
        for path in RELEASED.glob({"driver": "isonoise*", "core": "core.v"}.get(released, "-")):
            shutil.copy(path, folder)
        cc(folder, "-O1", "-c", "isonoise.c")
        main = (HERE / "rig.cpp").read_text()
        self.command = Verilator().build_program(
            [folder / "core.v"], config.name, folder, main, ["isonoise.o"]
        )

    def run(self, faults, periods=None, kind=Trial):
        lines = "".join(f"{name} {start} {length}\n" for name, start, length in faults)
        command = [*self.command, *map(str, periods or self.periods)]
        printed = subprocess.check_output(command, input=lines, text=True)
        trials = [kind(*map(int, line.split())) for line in printed.splitlines()]
        return dict(zip(faults, trials, strict=True))

    def sweep(self, name, length, step=1):
        """The fault from every `step`th clock of a swap on."""
        (clean,) = self.run([("none", 0, 0)]).values()
        assert (clean.result, clean.changes, clean.bus_errors) == (OK, 1, 0)
        return self.run([(name, start, length) for start in range(0, clean.clocks, step)])


@pytest.fixture(scope="module")
def rig(tmp_path_factory, cc, tool):
    tool("c++")
    built = {}

    def get(*arguments):
        if arguments not in built:
            built[arguments] = Rig(tmp_path_factory.mktemp("rig"), cc, *arguments)
        return built[arguments]

    return get


def agrees(trial):
    """OK: the next frame has the new table. An error: no frame has. UNKNOWN: `wait` can tell."""
    if trial.result == UNKNOWN:
        return (trial.later, trial.changes) in ((OK, 1), (LOST, 0))
    return (trial.changes, trial.in_time) == (1, 1) if trial.result == OK else trial.changes == 0


def check(trials):
    """Returns how often each result came."""
    wrong = {
        fault: trial
        for fault, trial in trials.items()
        if not agrees(trial) or trial.wrong_beats or trial.active_result or not trial.names_it
    }
    assert not wrong, f"{len(wrong)} of {len(trials)}, such as {next(iter(wrong.items()))}"
    return Counter(trial.result for trial in trials.values())


def sweep_one_clock(rig, step):
    assert set(check(rig.sweep("stall", FOR_GOOD, step))) == {OK, TIMEOUT}
    assert set(check(rig.sweep("stall", 30, step))) == {OK}
    assert {OK, LOST} <= set(check(rig.sweep("reset", 1, step)))


def sweep_two_clocks(rig, step, outage_step):
    """Outages cost 4,096 clocks for each access that they hit, so they have a step of their own."""
    sweep_one_clock(rig, step)
    assert {OK, LOST} <= set(check(rig.sweep("reset-reboot", 3, step)))
    assert OK in check(rig.sweep("reboot", 3, step))
    assert OK in check(rig.sweep("stop-reboot", 200, step))
    assert set(check(rig.sweep("stop", 100, step))) == {OK}
    # Long enough to lose one access, to lose a write and the read after it, and for good.
    for length in (5000, 9000):
        assert {OK, NO_ANSWER} <= set(check(rig.sweep("stop", length, outage_step)))
    for held in ("stop", "reset"):
        assert {NO_ANSWER, UNKNOWN} <= set(check(rig.sweep(held, FOR_GOOD, outage_step)))


def test_faults_at_every_clock_of_the_square_root_cores_swap(rig):
    sweep_one_clock(rig("sqrt"), 1)


def test_faults_at_some_clocks_of_the_table_cores_swap_on_a_bus_clock(rig):
    sweep_two_clocks(rig("lut", True), 61, 61)


@pytest.mark.slow
def test_faults_at_every_clock_of_the_table_cores_swap(rig):
    sweep_one_clock(rig("lut"), 1)


@pytest.mark.slow
@pytest.mark.parametrize(("core", "outage_step"), [("sqrt", 1), ("lut", 7)])
def test_faults_at_every_clock_of_a_swap_on_a_bus_clock(rig, core, outage_step):
    sweep_two_clocks(rig(core, True), 1, outage_step)


@pytest.mark.parametrize(
    ("periods", "step"),
    [((3, 11), 23), ((11, 3), 23), pytest.param((8, 7), 1, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("fault", ["stop", "reset"])
def test_a_write_lands_if_and_only_if_it_got_no_bus_error(rig, fault, periods, step):
    """The fault begins at each clock of the write, and ends at each clock around the timeout."""
    limit = 4096 * periods[1] // periods[0]
    lengths = [*range(limit - 24, limit + 24), FOR_GOOD]
    faults = [(f"{fault}-write", start, length) for start in range(40) for length in lengths]
    writes = rig("lut", True).run(faults[::step], periods, Write)
    assert {(write.failed, write.landed) for write in writes.values()} == {(0, 1), (1, 0)}
    for (_, start, length), write in writes.items():
        if length == FOR_GOOD:
            assert write.clocks < start + limit + 50
            assert write.failed or start > 0


def test_a_write_that_waits_for_its_clock_is_dropped_by_a_reset_of_the_bus(rig):
    (write,) = rig("lut", True).run([("stop-write-watchdog", 0, 500)], kind=Write).values()
    assert write.clocks < 500 and not write.landed


@pytest.mark.parametrize("periods", [(1000, 1), (1, 30)])
def test_a_pixel_clock_may_be_a_thousand_times_slower_than_the_bus_or_faster(rig, periods):
    (trial,) = rig("lut", True).run([("none", 0, 0)], periods).values()
    assert (trial.result, trial.changes, trial.bus_errors) == (OK, 1, 0)


def test_the_released_driver_drives_todays_core_and_the_rig_sees_its_fault(rig):
    """It reports a timeout if the sink stalls just as the new table's first beat has gone in."""
    released = rig("sqrt", False, "driver")
    assert set(check(released.sweep("stall", 30, 7))) == {OK}
    stalls = released.sweep("stall", FOR_GOOD, 3).values()
    assert {(trial.result, trial.changes) for trial in stalls if not agrees(trial)} == {
        (TIMEOUT, 1)
    }


@pytest.mark.slow
def test_the_released_driver_drives_a_chain(rig):
    released = rig("sqrt", False, "driver", DarkOffsets([0]))
    assert set(check(released.sweep("stall", 30, 7))) == {OK}


@pytest.mark.slow
def test_faults_at_every_clock_of_the_direct_lookups_swap(rig):
    sweep_one_clock(rig("direct"), 1)


@pytest.mark.parametrize(
    ("tables", "released", "result"),
    [
        ("steep", None, FIT),
        ("steep", "driver", ORDER),
        pytest.param("direct", "driver", OK, marks=pytest.mark.slow),
    ],
)
def test_both_drivers_hear_whether_a_table_fits_the_direct_lookup(rig, tables, released, result):
    (trial,) = rig(tables, False, released).run([("none", 0, 0)]).values()
    assert (trial.result, trial.wrong_beats, trial.bus_errors) == (result, 0, 0) and agrees(trial)


def test_todays_driver_drives_a_released_core(rig):
    trials = rig("small", False, "core").sweep("stall", FOR_GOOD, 3).values()
    assert all(agrees(trial) and not trial.wrong_beats + trial.bus_errors for trial in trials)
    assert {trial.result for trial in trials} == {OK, TIMEOUT}
    assert {trial.active_result for trial in trials} == {VERSION}
