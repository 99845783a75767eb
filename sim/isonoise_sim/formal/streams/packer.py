"""The coder's packer loses no bit and repeats none, and no 0xFF of a scan is left unstuffed.

There is one proof for each part. Each assumes of its input what the one before shows.
"""

from typing import Any

from amaranth.asserts import AnySeq
from amaranth.hdl import Assert, Assume, Cat, Cover, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data
from amaranth.utils import exact_log2

from isonoise_hdl.coder.packer.align import Aligner
from isonoise_hdl.coder.packer.join import Joiner
from isonoise_hdl.coder.packer.queue import BankedQueue
from isonoise_hdl.coder.stuffer import Stuffer
from isonoise_hdl.pipeline import delay_line

from ..harness import Harness, any_constant, history, implies, past
from .stream import NUMBER_BITS, credit_lemmas, since


def is_piece(piece: data.View, unit: int) -> Value:
    """Whether its length is in range, with only zeros above it."""
    fits = piece.length <= len(piece.value) // unit
    return fits & (piece.value >> piece.length * unit == 0)


def sized(m: Module, value: Any, width: int) -> Signal:
    signal = Signal(width)
    m.d.comb += signal.eq(value)
    return signal


class StuffProof(Harness):
    """Each byte that counts gives a piece that starts with it. Only a scan's 0xFF gets a 0 more."""

    dut: Stuffer
    depth = 2

    def rules(self, m: Module) -> None:
        dut = self.dut
        for byte, kept, piece in zip(dut.data, dut.keep, dut.pieces, strict=True):
            byte = past(m, byte)
            m.d.comb += Assert(is_piece(piece, 8))
            with m.If(~past(m, kept)):
                m.d.comb += Assert(piece.length == 0)
            with m.Elif(past(m, dut.in_scan) & (byte == 0xFF)):
                m.d.comb += Assert((piece.length == 2) & (piece.value == 0xFF00))
            with m.Else():
                m.d.comb += Assert((piece.length == 1) & (piece.value == byte))


class JoinProof(Harness):
    """Any bit of any piece comes out ahead of exactly the later pieces, and the lengths add up."""

    dut: Joiner

    def __init__(self, dut: Joiner) -> None:
        super().__init__(dut)
        self.depth = dut.latency + 1

    def rules(self, m: Module) -> None:
        dut, unit, joined = self.dut, self.dut.unit, self.dut.joined
        m.d.comb += [Assume(is_piece(piece, unit)) for piece in dut.pieces]
        pieces = data.View(dut.pieces.shape(), past(m, dut.pieces.as_value(), dut.latency))
        bit = any_constant(m, len(pieces[0].value).bit_length())

        def length_of(lanes: range) -> Any:
            """Summed by halves, since a solver is slow to see that two orders give one sum."""
            if len(lanes) <= 1:
                return pieces[lanes[0]].length if lanes else 0
            split = len(lanes) - (1 << (len(lanes) - 1).bit_length() - 1)
            return length_of(lanes[:split]) + length_of(lanes[split:])

        lanes = range(len(pieces))
        m.d.comb += Assert(is_piece(joined, unit) & (joined.length == length_of(lanes)))
        for lane, piece in enumerate(pieces):
            with m.If(bit < piece.length * unit):
                found = joined.value.bit_select(bit + length_of(lanes[lane + 1 :]) * unit, 1)
                m.d.comb += Assert(found == piece.value.bit_select(bit, 1))
        m.d.comb += Cover(joined.value.all())


class AlignProof(Harness):
    """The words are those of a plain packer, under any pauses and resets.

    That one keeps the unfinished word, appends a piece, and cuts off words from the front.
    """

    dut: Aligner

    def __init__(self, dut: Aligner) -> None:
        super().__init__(dut)
        self.depth = dut.latency + 3

    def rules(self, m: Module) -> None:
        dut, piece = self.dut, self.dut.piece
        unit, units, banks = dut.unit, dut.units, dut.banks
        width, bank_bits = unit * units, exact_log2(banks)
        m.d.comb += Assume(implies(dut.valid, is_piece(piece, unit) & (piece.length != 0)))

        self.rest, self.rest_length = Signal(width), Signal(range(units + 1))
        self.number = Signal(bank_bits + 1)  # of the unfinished word
        length, ends = self.rest_length + piece.length, dut.ending != 0
        spare = sized(m, banks * units - length, dut.ring_bits)
        row = sized(
            m, self.rest << width * (banks - 1) | piece.value << spare * unit, width * banks
        )
        words = [row.word_select(banks - 1 - n, width) for n in range(banks)]
        newest, last_unit = (sized(m, length - 1, dut.ring_bits)[part] for part in _split(units))
        count = Mux(dut.valid, newest + ends, 0)
        with m.If(dut.valid):
            m.d.sync += [
                self.rest.eq(Mux(ends, 0, Cat(words).word_select(newest, width))),
                self.rest_length.eq(Mux(ends, 0, last_unit + 1)),
                self.number.eq(self.number + count),
            ]

        m.d.comb += Assert(dut.count == self._later(m, count))
        for bank, word in enumerate(dut.words):
            n = (bank - self.number)[:bank_bits]
            m.d.comb += Assert(dut.done[bank] == self._later(m, n < count))
            value = self._later(m, Cat(words).word_select(n, width))
            ending = self._later(m, Mux(n == newest, dut.ending, 0))
            with m.If(dut.done[bank]):
                m.d.comb += Assert((word.value == value) & (word.ending == ending))
                m.d.comb += Assert((ending == 0) | (word.last_unit == self._later(m, last_unit)))
        m.d.comb += Cover(dut.count > 2)

    def _later(self, m: Module, value: Value, less: int = 0) -> Value:
        m.submodules += (inner := Module())
        return delay_line(inner, value, self.dut.latency - less, "wanted", reset=True)[-1]

    def lemmas(self, m: Module) -> None:
        dut = self.dut
        next_unit = Mux(dut.closed, dut.position | dut.units - 1, dut.position) + 1
        m.d.comb += [
            Assert(dut.closed == (self.rest_length == 0)),
            Assert(self.rest_length <= dut.units),
            Assert(sized(m, self.rest << self.rest_length * dut.unit, len(self.rest)) == 0),
            Assert(
                (next_unit - self.number * dut.units - self.rest_length)[: len(dut.position)] == 0
            ),
        ]
        for bank, word in enumerate(dut.words):
            rest = self._later(m, Mux(self.number[:-1] == bank, self.rest, 0), less=1)
            m.d.comb += Assert(dut.done[bank] | (word.value == rest))


def _split(units: int) -> tuple[slice, slice]:
    """A unit's place as its word, and its place in that."""
    return slice(exact_log2(units), None), slice(exact_log2(units))


class QueueProof(Harness):
    """Any word comes out unchanged after exactly those before it, by the rules of a stream.

    It assumes that the source never overfills it, and shows what `room` promises to that end.
    """

    dut: BankedQueue
    depth = 8

    def rules(self, m: Module) -> None:
        dut, shell, reset = self.dut, self.dut.shell, ResetSignal()
        self.written, self.read, self.received = (Signal(NUMBER_BITS) for _ in range(3))
        given = dut.o.valid & dut.o.ready
        m.d.sync += [
            self.written.eq(self.written + dut.count),
            self.read.eq(self.read + (shell.i.valid & shell.i.ready)),
            self.received.eq(self.received + given),
        ]
        self.fill = since(self.read, self.written)
        m.d.comb += Assume(self.fill + dut.count <= dut.depth)
        m.d.comb += Assert(implies(dut.room, past(m, self.fill + dut.reserve <= dut.depth)))

        self.watching, self.number = Signal(), Signal(NUMBER_BITS)
        self.word = Signal(dut.o.payload.shape().size)
        for bank, word in enumerate(dut.words):
            n = (bank - self.written)[: exact_log2(dut.banks)]
            m.d.comb += Assume(dut.done[bank] == (n < dut.count))
            picked = sized(m, dut.done[bank] & ~self.watching & AnySeq(1), 1)
            with m.If(picked):
                m.d.sync += [self.watching.eq(1), self.word.eq(word)]
                m.d.sync += self.number.eq(self.written + n)
        m.d.comb += Assume(dut.count <= dut.banks)

        payload, inside = dut.o.payload.as_value(), since(self.received, self.written) != 0
        with m.If(self.watching & (self.received == self.number) & dut.o.valid):
            m.d.sync += self.watching.eq(~given)
            m.d.comb += [Assert(payload == self.word), Cover(given & ~dut.room)]
        m.d.comb += Assert(implies(dut.o.valid, inside))
        m.d.comb += Assert(~history(m, inside & ~dut.o.valid, 6).all())  # nothing gets stuck
        with m.If(past(m, dut.o.valid & ~dut.o.ready & ~reset)):
            m.d.comb += Assert(dut.o.valid & (payload == past(m, payload)))

    def lemmas(self, m: Module) -> None:
        dut, shell, number = self.dut, self.dut.shell, self.number
        bank_bits = exact_log2(dut.banks)
        passed = [self.read]
        for valid in shell.in_flight:
            passed.append(Signal(NUMBER_BITS))
            m.d.sync += passed[-1].eq(passed[-2])
            m.d.comb += Assert(since(passed[-1], passed[-2]) == valid)
        credit_lemmas(m, shell, passed, self.received)
        m.d.comb += [
            Assert(self.fill <= dut.depth),
            Assert(dut.stored == dut.stored.init + self.fill),
            Assert(dut.read_pointer == self.read[: len(dut.read_pointer)]),
        ]
        for bank, row in enumerate(dut.write_rows):
            m.d.comb += Assert(row == (self.written + dut.banks - 1 - bank)[bank_bits:][: len(row)])

        with m.If(self.watching):
            ahead = since(self.received, number)
            m.d.comb += Assert(ahead < since(self.received, self.written))
            with m.If(ahead >= since(self.received, self.read)):
                stored = Cat(self.inner_word(m, ram, number[bank_bits:]) for ram in dut.memories)
                found = stored.word_select(number[:bank_bits], len(self.word))
                m.d.comb += Assert(found == self.word)
            with m.Elif(ahead < since(self.received, passed[-1])):
                at_output = shell.o.valid & (ahead == 0)
                queued = self.inner_word(m, shell.fifo, number)
                m.d.comb += Assert(Mux(at_output, shell.o.payload, queued) == self.word)
