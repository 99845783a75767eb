"""The cocotb benches on the emitted Verilog: full widths on both simulators, odd ones on Icarus."""

from pathlib import Path

import pytest

from isonoise import SqrtCurve
from isonoise_hdl import CoreConfig, generate_root_verilog, generate_verilog
from isonoise_hdl.handover.template import instance
from isonoise_sim import run_benches, run_cocotb
from isonoise_sim.benches.launch import hand_over

STREAM = {"every_level", "one_beat_each_clock", "no_unknown_outputs_after_reset"}
CONTROL = {"swaps_at_a_frame_start_while_streaming/pausing=False", "refuses_a_wrong_crc"}
DIRECT = {"refuses_a_table_that_does_not_fit", "a_loaded_table_is_exact_at_each_threshold"}
SMALL = SqrtCurve(9, 0, bits=8, out_bits=4).to_lut()


def test_reloadable_lut_core(pco_lut, verilator):
    passed = run_benches(CoreConfig(pco_lut, control="axil"), verilator)
    assert STREAM | CONTROL | {"refuses_a_table_that_is_not_monotone"} <= set(passed)


def test_fixed_lut_core(pco_lut, icarus):
    assert set(run_benches(CoreConfig(pco_lut), icarus)) >= STREAM


def test_sixteen_lanes(pco_lut, verilator):
    assert set(run_benches(CoreConfig(pco_lut, lanes=16), verilator)) >= STREAM


def test_small_reloadable_lut_core_with_odd_lanes(random_lut, icarus):
    passed = run_benches(CoreConfig(random_lut(9, 4), lanes=3, control="axil", tag=True), icarus)
    assert "swaps_close_together_behind_a_stalled_sink" in passed
    assert STREAM | CONTROL | {"a_reset_during_a_swap_leaves_one_whole_table"} <= set(passed)


@pytest.mark.slow
def test_reloadable_direct_lookup(pco_lut, verilator):
    passed = run_benches(CoreConfig(pco_lut, control="axil", lookup="direct"), verilator)
    assert set(passed) >= STREAM | CONTROL | DIRECT


def test_fixed_direct_lookup(pco_lut, icarus):
    config = CoreConfig(pco_lut, lanes=3, lookup="direct")
    assert len(run_benches(config, icarus, tests="unknown|every_|one_beat|stall$")) == 5


@pytest.mark.slow
def test_small_direct_lookup_with_two_groups_of_lanes(icarus):
    config = CoreConfig(SMALL, lanes=5, control="wishbone", tag=True, lookup="direct")
    passed = set(run_benches(config, icarus))
    assert STREAM | CONTROL | DIRECT | {"a_reset_during_a_swap_leaves_one_whole_table"} <= passed


@pytest.mark.slow
@pytest.mark.parametrize("lookup", ["direct", "search"])
def test_32_reloadable_lanes(lookup, icarus):
    """A line of 97 pixels leaves 31 lanes of padding, which takes PADDING's fifth bit."""
    config = CoreConfig(SMALL, "lut", 32, "axil", lookup=lookup)
    passed = run_benches(config, icarus, tests="unknown|every_threshold|padding|exact|not_fit")
    assert "counts_each_frame_without_its_padding" in passed


def test_fifo_that_is_only_just_deep_enough(random_lut, icarus):
    config = CoreConfig(random_lut(8, 12), block_ram=True)
    assert len(run_benches(config, icarus, tests="stall$|pauses")) == 5


def test_sqrt_core_of_the_paper(icarus):
    assert set(run_benches(CoreConfig(SqrtCurve(85, 8).to_lut(), "sqrt"), icarus)) >= STREAM


def test_reloadable_sqrt_core_on_a_slower_bus_clock(verilator):
    lut = SqrtCurve(85, 8, frac_bits=1).to_lut()
    config = CoreConfig(lut, "sqrt", lanes=4, control="axil", bus_clock=True, tag=True)
    assert set(run_benches(config, verilator)) >= STREAM | CONTROL


def test_expander(pco_lut, icarus):
    assert set(run_benches(CoreConfig(pco_lut, "expand", lanes=2, tag=True), icarus)) >= STREAM


@pytest.mark.parametrize(
    ("simulator", "bits"), [("verilator", 16), ("icarus", 33)], indirect=["simulator"]
)
def test_bare_root(simulator, bits, tmp_path):
    (tmp_path / "root.v").write_text(generate_root_verilog(bits))
    bench = "isonoise_sim.benches.root_tests"
    passed = run_cocotb([tmp_path / "root.v"], "isonoise", bench, simulator=simulator)
    assert passed == ["every_root"]


def test_two_cores_in_one_design(random_lut, icarus, tmp_path):
    """Two of the same kind, whose insides would clash if their names were not their own."""
    configs = [
        CoreConfig(random_lut(8, 4), name="left", control="axil"),
        CoreConfig(random_lut(12, 6), name="left_2", control="axil", lanes=2),
    ]
    ports = ["input clk", "input rst"]
    for config, (wide_in, wide_out) in zip(configs, [(8, 8), (24, 16)], strict=True):
        s, m = f"{config.name}_s_axis_t", f"{config.name}_m_axis_t"
        ports += [f"input [{wide_in - 1}:0] {s}data", f"output [{wide_out - 1}:0] {m}data"]
        ports += [f"input {s}valid, {s}user, {s}last, {m}ready"]
        ports += [f"output {m}valid, {m}user, {m}last, {s}ready"]
        (tmp_path / f"{config.name}.v").write_text(generate_verilog(config))
    cores = "\n".join(instance(config, f"{config.name}_") for config in configs)
    (tmp_path / "pair.v").write_text(f"module pair({', '.join(ports)});\n{cores}\nendmodule\n")
    passed = run_cocotb(
        sorted(tmp_path.glob("*.v")),
        "pair",
        Path(__file__).with_name("pair_bench.py"),
        simulator=icarus,
        env=hand_over(configs, tmp_path),
        # Under SystemVerilog's rules an `always @*` block may never start, and stay X.
        flags=["-g2012"],
    )
    assert passed == ["both_stream_at_once"]
