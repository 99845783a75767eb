"""The direct lookup's proofs, their covers, and faults that they must find."""

import pytest
from amaranth.hdl import Assume, Const

from isonoise import DirectLookup, Lut
from isonoise_hdl import AxiCore, CoreConfig, LutCompressor
from isonoise_hdl.control.cells import CellBuilder
from isonoise_hdl.paths import direct
from isonoise_hdl.paths.table import Table
from isonoise_sim.formal.control.swap import SwapProof
from isonoise_sim.formal.harness import past
from isonoise_sim.formal.paths.direct import BuilderProof, DirectProof
from isonoise_sim.formal.paths.table import TableProof
from isonoise_sim.formal.sby import ProofError, check_bounded, cover, prove
from isonoise_sim.formal.streams.stream import StreamProof
from isonoise_sim.formal.streams.tag import TagProof

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
slow = pytest.mark.slow


def core(bits=8, out_bits=4, lanes=1):
    lut = Lut.from_thresholds([9], bits=bits, out_bits=out_bits)
    return LutCompressor(lut, lanes, reloadable=True, lookup="direct")


class Brisk(BuilderProof):
    """One run, with each threshold given at once. Every pace would take the solver minutes."""

    def rules(self, m):
        super().rules(m)
        m.d.comb += Assume(self.dut.run == past(m, Const(1)))


@pytest.mark.parametrize(
    ("bits", "out_bits"),
    [(16, 8), *(pytest.param(*depths, marks=slow) for depths in [(12, 8), (16, 10), (8, 4)])],
)
def test_builder_lanes_and_swap(bits, out_bits):
    prove(BuilderProof(CellBuilder(DirectLookup(bits, out_bits))))
    prove(DirectProof(core(bits, out_bits).path))
    prove(SwapProof(core(bits, out_bits)))


@slow
def test_the_load_reaches_the_last_of_32_lanes_before_the_swap():
    prove(DirectProof(core(lanes=32).path))
    prove(SwapProof(core(lanes=32)))


@slow
def test_memory_stream_and_tag(pco_lut):
    config = CoreConfig(pco_lut, control="axil", lookup="direct")
    prove(TableProof(Table([0] * 512, 2, writable=True, columns=1)))
    prove(StreamProof(AxiCore(config)))
    prove(TagProof(CoreConfig(pco_lut, control="axil", lookup="direct", tag=True).component()))


@slow
def test_assumptions_leave_room_for_a_full_cell_a_refusal_and_a_finished_table():
    assert cover(DirectProof(core().path), range(20)) == 1
    assert cover(Brisk(CellBuilder(DirectLookup(8, 4))), range(48, 49)) == 2


def test_lane_that_is_off_by_one_level(monkeypatch):
    monkeypatch.setattr(direct, "reaches", lambda slot, low_n: slot > ~low_n)
    with pytest.raises(ProofError, match=r"violated: .*code_from"):
        check_bounded(DirectProof(core().path), range(20))


@slow
def test_lane_that_takes_the_staged_origin_before_the_swap(plant):
    path = core().path

    def fault(m):
        m.d.comb += path.lanes[0].origin.eq(path.origin)

    plant(path, fault)
    with pytest.raises(ProofError, match=r"violated: direct\.py"):
        check_bounded(DirectProof(path), range(20))


@slow
@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        (lambda builder: builder.load.cell.slots[0].eq(-1), r"self\.found == self\.wanted"),
        (lambda builder: builder.fault.eq(builder.filled[1] & builder.busy), r"inside > lookup"),
    ],
    ids=["loses a slot", "refuses a table that fits"],
)
def test_faulty_builder(plant, fault, rule):
    builder = CellBuilder(DirectLookup(8, 4))

    def add(m):
        m.d.comb += fault(builder)

    plant(builder, add)
    with pytest.raises(ProofError, match=f"violated: .*{rule}"):
        check_bounded(Brisk(builder), range(48, 49))


@slow
def test_misfit_that_does_not_stop_the_swap(plant):
    faulty = core()

    def fault(m):
        m.d.comb += faulty.control.commit.fit_fault.eq(0)

    class AnyCheck(SwapProof):
        """Left to work out a whole table, the solver would take hours."""

        def __init__(self, dut):
            super().__init__(dut)
            self.opaque += ("control.scan", "control.builder")

        def builder_rules(self, m, builder):
            m.d.comb += Assume(~builder.load.enable & (builder.origin == 0))

    plant(faulty.control, fault)
    with pytest.raises(ProofError, match=r"violated: .*self\.passed"):
        check_bounded(AnyCheck(faulty), range(20))
