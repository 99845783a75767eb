"""The proofs of the coder's packer are unbounded, reach their covers, and find planted faults."""

import pytest
from amaranth.lib import data

from isonoise_hdl import AxiCore, CoreConfig
from isonoise_hdl.coder.packer.align import Aligner
from isonoise_hdl.coder.packer.join import Joiner
from isonoise_hdl.coder.packer.queue import BankedQueue
from isonoise_hdl.coder.stuffer import Stuffer
from isonoise_sim.formal.sby import ProofError, check_bounded, cover, prove
from isonoise_sim.formal.streams.files import FileStreamProof
from isonoise_sim.formal.streams.packer import AlignProof, JoinProof, QueueProof, StuffProof

slow = pytest.mark.slow


def queue():
    return BankedQueue(data.StructLayout({"value": 2}), banks=4, depth=16, reserve=6)


def test_stuffer():
    prove(StuffProof(Stuffer(8)))


@pytest.mark.parametrize(
    ("unit", "longest", "lanes"),
    [(1, 17, 2), (8, 2, 2), pytest.param(1, 17, 4, marks=slow), pytest.param(8, 2, 8, marks=slow)],
)
def test_joiner(unit, longest, lanes):
    prove(JoinProof(Joiner(unit, longest, lanes)))


@pytest.mark.parametrize(
    ("unit", "longest", "units"),
    [(8, 2, 1), pytest.param(1, 17, 8, marks=slow), pytest.param(8, 4, 2, marks=slow)],
)
def test_aligner(unit, longest, units):
    prove(AlignProof(Aligner(unit, longest, units, ending_bits=2)))


@slow
def test_queue():
    prove(QueueProof(queue()))


@slow
def test_stream_rules(random_lut):
    config = CoreConfig(random_lut(8, 4), lanes=2, coder="ljpeg", frame_size=(2, 4))
    prove(FileStreamProof(AxiCore(config)))


@slow
def test_assumptions_leave_room_for_the_longest_pieces_and_a_full_queue():
    assert cover(JoinProof(Joiner(1, 5, 4)), range(6)) == 1
    assert cover(AlignProof(Aligner(1, 5, 2, ending_bits=1)), range(8)) == 1
    assert cover(QueueProof(queue()), range(10)) == 1


def never_stuffs_the_last_byte(m, dut):
    m.d.comb += dut.pieces[-1].length[1].eq(0)


def loses_the_first_of_the_longest_bits(m, dut):
    m.d.comb += dut.joined.value[-1].eq(0)


def goes_on_in_the_last_word_of_a_run(m, dut):
    m.d.sync += dut.closed.eq(0)


def repeats_a_word_when_the_memories_run_empty(m, dut):
    with m.If(dut.stored == dut.stored.init + 1):
        m.d.sync += dut.read_pointer.eq(dut.read_pointer)


@slow
@pytest.mark.parametrize(
    ("proof", "make", "fault"),
    [
        (StuffProof, lambda: Stuffer(2), never_stuffs_the_last_byte),
        (JoinProof, lambda: Joiner(1, 5, 4), loses_the_first_of_the_longest_bits),
        (AlignProof, lambda: Aligner(1, 5, 2, 1), goes_on_in_the_last_word_of_a_run),
        (QueueProof, queue, repeats_a_word_when_the_memories_run_empty),
    ],
)
def test_planted_fault(proof, make, fault):
    dut = make()
    elaborate = dut.elaborate
    dut.elaborate = lambda platform: fault(m := elaborate(platform), dut) or m
    with pytest.raises(ProofError, match="violated"):
        check_bounded(proof(dut), range(10))
