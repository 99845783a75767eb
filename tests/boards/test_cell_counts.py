"""Sizes after synthesis. The bounds leave a tenth or so for other versions of Yosys."""

import pytest

from isonoise_boards.benchmark import Configuration
from isonoise_boards.benchmark.harness import TOP, in_harness
from isonoise_boards.synthesis import synthesize


def memories(configuration):
    """The cells just after memories have been mapped, which takes a fraction of the whole run."""
    source, _ = configuration.sources()
    # A run that stops early leaves the cell library's models in the design, so drop them.
    early = ["-run", ":map_ffram;", "blackbox", "=A:whitebox"]
    return synthesize(source, configuration.device, synth_options=early).cells


def test_the_root_is_small_and_the_harness_keeps_all_of_it():
    root = Configuration("isqrt", "hx8k")
    assert root.logic_cells() <= 150
    alone = root.cells()
    harnessed = synthesize(in_harness(root.sources()[0], "isonoise"), "hx8k", top=TOP).cells
    assert harnessed.flip_flops == alone.flip_flops + 16 + 2 * 8


def test_eq_26_needs_no_ram_and_no_multiplier():
    cells = Configuration("sqrt", "ecp5", 1, "axil").cells()
    assert (cells.block_rams, cells.multipliers) == (0, 0)
    assert "TRELLIS_DPR16X4" not in cells.by_type
    assert cells.luts <= 1000
    assert cells.flip_flops <= 1250


def test_eight_reloadable_lanes_take_no_block_ram_on_an_ecp5():
    cells = memories(Configuration("lut", "ecp5", 8, "axil"))
    assert cells.block_rams == 0
    assert 8 * 2 * 255 * 16 // 64 <= cells.by_type["TRELLIS_DPR16X4"] <= 1300  # of 64 bits each


def test_a_direct_lane_takes_one_block_ram_and_the_staged_table_another():
    assert memories(Configuration("direct", "ecp5", 5, "axil")).block_rams == 5 + 1


@pytest.mark.slow
@pytest.mark.parametrize(("control", "fewer"), [("none", "lut"), ("axil", "direct")])
def test_which_lookup_takes_fewer_of_an_ice40s_block_rams(control, fewer):
    rams = {
        core: memories(Configuration(core, "hx8k", 4, control, core == "lut")).block_rams
        for core in ("lut", "direct")
    }
    assert rams.pop(fewer) < rams.popitem()[1]


@pytest.mark.slow
def test_a_direct_lane_is_small():
    one, two = (Configuration("direct", "ecp5", lanes, "axil").cells() for lanes in (1, 2))
    assert one.luts <= 1100 and two.luts - one.luts <= 270


@pytest.mark.parametrize(("block_ram", "block_rams"), [(False, 26), (True, 8)])
def test_a_reloadable_lane_fits_the_30_block_rams_of_an_icebreaker(block_ram, block_rams):
    assert memories(Configuration("lut", "up5k", 1, "axil", block_ram)).block_rams == block_rams
