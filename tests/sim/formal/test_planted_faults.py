"""Each proof finds a fault planted in its design, as a run from power-up that breaks a rule."""

import pytest
from amaranth.hdl import Assume, Cat, Const, ResetSignal

from isonoise import SqrtCurve
from isonoise_hdl import (
    AxiCore,
    CoreConfig,
    LutCompressor,
    RegisterBridge,
    RootPipeline,
    SqrtCompressor,
    TaggedCore,
)
from isonoise_hdl.buses.axi_lite import AxiLiteAdapter
from isonoise_hdl.buses.wishbone import WishboneAdapter
from isonoise_hdl.control import bridge
from isonoise_hdl.paths import search
from isonoise_hdl.paths.table import Table
from isonoise_sim.formal.control.bridge import BridgeProof
from isonoise_sim.formal.control.buses import AxiLiteProof, WishboneProof
from isonoise_sim.formal.control.swap import SwapProof
from isonoise_sim.formal.harness import past
from isonoise_sim.formal.paths.arithmetic import RootProof, SqrtProof
from isonoise_sim.formal.paths.search import SearchProof
from isonoise_sim.formal.paths.table import TableProof
from isonoise_sim.formal.sby import ProofError, check_bounded, cover, prove
from isonoise_sim.formal.streams.stream import StreamProof
from isonoise_sim.formal.streams.tag import TagProof

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

CURVE = SqrtCurve(20, 8, bits=8, out_bits=6)


def test_root_that_is_wrong_for_one_input_in_65536(plant):
    root = RootPipeline(16)

    def fault(m):
        with m.If(root.x == 40_000):
            m.d.comb += root.root.eq(199)

    plant(root, fault)
    with pytest.raises(ProofError, match=r"violated: .*root \* root <= x"):
        prove(RootProof(root))


def test_gain_that_changes_for_the_levels_ahead_of_a_swap(plant):
    path = SqrtCompressor(CURVE, reloadable=True).path

    def fault(m):
        with m.If(path.swap):
            m.d.sync += path.active_gain.eq(path.b + 8)

    plant(path, fault)
    with pytest.raises(ProofError, match=r"violated: .*code == Mux"):
        check_bounded(SqrtProof(path), range(20))


def test_search_that_is_off_by_one_level(monkeypatch, random_lut):
    monkeypatch.setattr(search, "exceeds", lambda threshold, level_n: threshold >= ~level_n)
    path = LutCompressor(random_lut(8, 4), reloadable=True).path
    with pytest.raises(ProofError, match=r"violated: .*level < threshold"):
        check_bounded(SearchProof(path), range(20))


def test_fifo_that_is_promised_one_slot_too_many(plant, random_lut):
    core = AxiCore(CoreConfig(random_lut(8, 4)))
    shell = core.core.shell

    def fault(m):
        m.d.sync += shell.i.ready.eq(shell.credits >= shell.depth - 1)

    class OneLongStall(StreamProof):
        """Left to try every pattern of pauses on the way, the solver would take minutes."""

        def rules(self, m):
            super().rules(m)
            m.d.comb += Assume(core.s_axis_tvalid & ~ResetSignal())
            m.d.comb += Assume(core.m_axis_tready == past(m, Const(1), 30))

    plant(shell, fault)
    with pytest.raises(ProofError, match=r"violated: stream\.py"):
        check_bounded(OneLongStall(core), range(40))


def test_spare_register_that_loses_its_markers(plant, random_lut):
    core = AxiCore(CoreConfig(random_lut(8, 4), "expand"))
    shell = core.core.shell

    def fault(m):
        m.d.sync += shell.spare[-2:].eq(Cat(0, 0))

    plant(shell, fault)
    with pytest.raises(ProofError, match=r"violated: .*self\.markers"):
        check_bounded(StreamProof(core), range(12))


def test_swap_at_the_end_of_a_line(plant):
    core = SqrtCompressor(CURVE, reloadable=True)

    def fault(m):
        taken = control.valid & control.ready
        m.d.comb += control.commit.frame_start.eq(taken & control.beat.end_of_line)

    plant(control := core.control, fault)
    with pytest.raises(ProofError, match=r"violated: .*frame_start"):
        check_bounded(SwapProof(core), range(99, 100))


def test_tag_that_is_simply_active_crc(plant):
    """Right until a swap finds beats of the old table still in the core."""
    tagged = TaggedCore(SqrtCompressor(CURVE, reloadable=True))

    def fault(m):
        m.d.comb += tagged.table_crc.eq(tagged.core.control.active_crc)

    plant(tagged, fault)
    with pytest.raises(ProofError, match=r"violated: .*table_crc == self\.crc"):
        check_bounded(TagProof(tagged), range(10))


def test_active_crc_that_changes_before_the_frame(plant):
    core = SqrtCompressor(CURVE, reloadable=True)

    def fault(m):
        with m.If(control.commit.pending):
            m.d.sync += control.active_crc.eq(control.expected_crc)

    plant(control := core.control, fault)

    class AnyCheck(SwapProof):
        """Left to work out a table with a valid CRC, the solver would take minutes."""

        def __init__(self, dut):
            super().__init__(dut)
            self.opaque += ("control.scan",)

    with pytest.raises(ProofError, match=r"violated: .*active_crc"):
        check_bounded(AnyCheck(core), range(20))


@pytest.mark.slow
def test_search_in_block_ram_whose_last_step_reads_one_bank_only(plant, random_lut):
    path = LutCompressor(random_lut(8, 6), reloadable=True, block_ram=True).path
    table = path.trees[0].tables[-1]

    def fault(m):
        m.d.comb += table.address[-1].eq(0)

    plant(path.trees[0], fault)
    with pytest.raises(ProofError, match=r"violated: search\.py"):
        check_bounded(SearchProof(path), range(20))


@pytest.mark.slow
def test_block_ram_whose_write_spills_into_the_other_bank(plant):
    table = Table([0] * 64, 2, writable=True, block_ram=True)

    def fault(m):
        port = m.submodules.column0.write_ports[0]
        m.d.comb += port.addr[-1].eq(0)

    plant(table, fault)
    with pytest.raises(ProofError, match=r"violated: .*table\.data == value"):
        check_bounded(TableProof(table), range(8))


def test_axi_response_that_does_not_wait_for_bready(plant):
    adapter = AxiLiteAdapter()

    def fault(m):
        with m.If(adapter.bvalid):
            m.d.sync += adapter.bvalid.eq(0)

    plant(adapter, fault)
    with pytest.raises(ProofError, match=r"violated: .*bvalid =="):
        check_bounded(AxiLiteProof(adapter), range(10))


def test_wishbone_answer_that_goes_to_the_cycle_after_an_abandoned_one(plant):
    adapter = WishboneAdapter()

    def fault(m):
        succeeded = past(m, adapter.port.ready & ~adapter.port.error & ~ResetSignal())
        m.d.comb += adapter.ack.eq(adapter.cyc & adapter.stb & succeeded)

    plant(adapter, fault)
    with pytest.raises(ProofError, match=r"violated: .*ack =="):
        check_bounded(WishboneProof(adapter), range(10))


@pytest.mark.slow
def test_bridge_that_does_not_hold_its_data_through_a_reset_of_the_bus(plant):
    crossing = RegisterBridge(core_domain="core")

    def fault(m):
        m.d.comb += crossing.core.w_data.eq(crossing.bus.w_data)

    plant(crossing, fault)
    with pytest.raises(ProofError, match=r"violated: .*self\.question"):
        check_bounded(BridgeProof(crossing), range(10))


@pytest.mark.slow
def test_bridge_that_calls_a_lost_write_done(plant, monkeypatch):
    monkeypatch.setattr(bridge, "TIMEOUT", 4)
    crossing = RegisterBridge(core_domain="core")

    def fault(m):
        with m.If(crossing.bus.write & crossing.bus.r_data.all() & ~crossing.core.r_data.all()):
            m.d.comb += crossing.bus.error.eq(0)

    plant(crossing, fault)
    with pytest.raises(ProofError, match=r"violated: .*given_up"):
        check_bounded(BridgeProof(crossing), range(8))


def test_cover_that_is_out_of_reach():
    with pytest.raises(ProofError, match=r"not reached: .*Cover"):
        cover(RootProof(RootPipeline(16)), range(3))
