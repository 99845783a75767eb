"""Every proof here is unbounded. docs/verification.md lists them with their widths."""

import pytest

from isonoise import SqrtCurve
from isonoise_hdl import AxiCore, CoreConfig, LutCompressor, RootPipeline, SqrtCompressor
from isonoise_hdl.paths.table import Table
from isonoise_sim.formal.control.swap import SwapProof
from isonoise_sim.formal.paths.arithmetic import RootProof, SqrtProof
from isonoise_sim.formal.paths.search import SearchProof
from isonoise_sim.formal.paths.table import TableProof
from isonoise_sim.formal.sby import cover, prove
from isonoise_sim.formal.streams.stream import StreamProof
from isonoise_sim.formal.streams.tag import TagProof

# The proofs leave out the parts of a core that they do not speak of.
pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

PAPER = SqrtCurve(offset=85, b=8)


def test_root():
    """The radicands of a 16-bit camera with up to two fractional bits, and an odd width."""
    prove(RootProof(*map(RootPipeline, (11, 16, 18, 20))))


@pytest.mark.parametrize("frac_bits", [0, 1])
def test_equation_26(frac_bits):
    curve = SqrtCurve(offset=85, b=8, frac_bits=frac_bits)
    prove(SqrtProof(SqrtCompressor(curve, reloadable=True).path))


def test_search(pco_lut):
    prove(SearchProof(LutCompressor(pco_lut, lanes=2, reloadable=True).path))


@pytest.mark.slow
def test_block_ram(pco_lut):
    """Past 32 words its memories differ, and the search gives them their addresses later."""
    config = CoreConfig(pco_lut, control="axil", block_ram=True)
    prove(TableProof(*(Table([0] * 2**n, 2, writable=True, block_ram=True) for n in (6, 7, 8))))
    prove(SearchProof(config.component().path))
    prove(SwapProof(config.component()))
    prove(StreamProof(AxiCore(config)))
    prove(StreamProof(AxiCore(CoreConfig(pco_lut, "expand", block_ram=True))))
    assert cover(TableProof(Table([0] * 64, 2, writable=True, block_ram=True)), range(10)) == 1


def test_memories_of_the_search():
    """Every depth that 8-bit codes need. Words of 16 bits would take the solver minutes."""
    prove(TableProof(*(Table([0] * 2**n, 2, writable=True) for n in range(1, 9))))


@pytest.mark.parametrize(
    ("core", "lanes", "control"), [("lut", 1, "axil"), ("sqrt", 1, "axil"), ("expand", 3, "none")]
)
def test_stream(core, lanes, control):
    prove(StreamProof(AxiCore(CoreConfig(PAPER.to_lut(), core, lanes, control))))


@pytest.mark.parametrize("core", ["lut", pytest.param("sqrt", marks=pytest.mark.slow)])
def test_tag(core):
    prove(TagProof(CoreConfig(PAPER.to_lut(), core, control="axil", tag=True).component()))


@pytest.mark.parametrize("core", ["lut", "sqrt"])
def test_swap(core):
    prove(SwapProof(CoreConfig(PAPER.to_lut(), core, control="axil").component()))


@pytest.mark.parametrize("lanes", [16, pytest.param(32, marks=pytest.mark.slow)])
def test_swap_waits_until_the_table_has_reached_all_lanes(random_lut, lanes):
    prove(SwapProof(LutCompressor(random_lut(8, 4), lanes, reloadable=True)))


def test_assumptions_leave_room_for_what_matters(random_lut):
    """The cover statements: swaps that change the codes, stalls that fill the core."""
    small, curve = random_lut(8, 4), SqrtCurve(20, 8, bits=8, out_bits=6)
    assert cover(SqrtProof(SqrtCompressor(curve, reloadable=True).path), range(20)) == 2
    assert cover(SearchProof(LutCompressor(small, reloadable=True).path), range(20)) == 2
    assert cover(TableProof(Table([0] * 64, 2, writable=True)), range(10)) == 1
    assert cover(StreamProof(AxiCore(CoreConfig(small))), range(30)) == 2
    tagged = CoreConfig(small, control="axil", tag=True)
    assert cover(TagProof(tagged.component()), range(10)) == 1
    assert cover(SwapProof(SqrtCompressor(curve, reloadable=True)), range(99, 100)) == 1
