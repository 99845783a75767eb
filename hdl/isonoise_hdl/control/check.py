"""The check of a staged table: its CRC, and the order of its thresholds."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..paths.search import load_layout
from ..pipeline import pipelined_equals, register

WORD_BITS = 16
POLYNOMIAL = 0xEDB88320  # of CRC-32, lowest bit first


class TableScan(wiring.Component):
    """Reads `words` words, one every 16 clocks, and finds their CRC-32 one bit a clock.

    It runs while `run` is high, and starts over when `run` has been low for two clocks. `take`
    pulses once for each word, by when `word` has had 15 clocks to follow `index`. In the 16 clocks
    after that, `shifting` is high and the word passes `bit`, lowest bit first. `done` pulses at the
    end, with `crc` final and `crc_matches` saying whether it is `expected_crc`.

    If `hold` is high two clocks before a `take` is due, that word waits another 16 clocks.
    """

    def __init__(self, words: int) -> None:
        self.words = words
        self.phase = Signal(range(WORD_BITS))
        super().__init__(
            {
                "run": In(1),
                "hold": In(1),
                "index": Out(range(words + 1)),
                "word": In(WORD_BITS),
                "take": Out(1),
                "bit": Out(1),
                "shifting": Out(1),
                "expected_crc": In(32),
                "crc": Out(32),
                "crc_matches": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        index = Signal.like(self.index, name="position", reset_less=True)
        crc = Signal(32, name="remainder_n", reset_less=True)
        bits_left = Signal(WORD_BITS, reset_less=True)
        shifting = self.shifting
        finishing = Signal(3)  # the last bit enters the CRC, then two clocks of comparison

        more = register(m, index != self.words, "more")
        word_ends = register(m, self.run & (self.phase == WORD_BITS - 3), "word_ends")
        may_take = register(m, (index != self.words) & ~self.hold, "may_take")
        finished = Signal()
        restart = register(m, ~self.run, "restart")
        shifts = self.take | (shifting & ~register(m, word_ends, "word_ended"))
        m.d.sync += [
            self.phase.eq(self.phase + 1),
            self.take.eq(word_ends & may_take),
            finished.eq(word_ends & ~more),
            finishing.eq(Cat(finished, finishing[:-1])),
            bits_left.eq(Mux(self.take, self.word, bits_left[1:])),
            shifting.eq(shifts),
            index.eq(Mux(restart, 0, index + self.take)),
        ]
        with m.If(~self.run):
            idle = (self.phase, self.take, finished, finishing, shifting)
            m.d.sync += [signal.eq(0) for signal in idle]

        # amaranth.lib.crc would do, but is three gates deep where this is one. The remainder is
        # held inverted, which gives both the initial value and the final inversion of CRC-32.
        m.d.comb += self.bit.eq(bits_left[0])
        feedback = (~crc[0] ^ self.bit).replicate(32) & Const(POLYNOMIAL, 32)
        with m.If(register(m, shifts | ~self.run, "stepping")):
            m.d.sync += crc.eq(Mux(restart, 0, Cat(crc[1:], 1) ^ feedback))
        m.d.comb += [self.index.eq(index), self.crc.eq(crc), self.done.eq(finishing[-1])]
        equal = pipelined_equals(m, crc, self.expected_crc, "pairs_equal")
        m.d.comb += self.crc_matches.eq(register(m, equal, "all_equal"))
        return m


class OrderCheck(wiring.Component):
    """Follows a `TableScan` of the LUT core's table, and passes each threshold on to `load`.

    `fault` pulses for a threshold that lies below the one before it, and for one past `top_code`
    that is not the highest level: the levels above it would get a higher code than the highest.
    """

    def __init__(self, bits: int, out_bits: int) -> None:
        self.bits = bits
        super().__init__(
            {
                "index": In(out_bits + 1),
                "word": In(bits),
                "take": In(1),
                "bit": In(1),
                "shifting": In(1),
                "top_code": In(out_bits),
                "load": Out(load_layout(bits, out_bits)),
                "fault": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, beyond = self.index[:-1], self.index[-1]
        is_threshold = register(m, ~beyond & code.any(), "is_threshold")
        threshold = Signal(self.bits, reset_less=True)
        is_top_code = register(m, code == self.top_code, "is_top_code")
        below_full_scale = register(m, ~self.word.all(), "below_full_scale")
        was_threshold, compares, unreached = (
            Signal(name=name, reset_less=True)
            for name in ("was_threshold", "compares", "unreached")
        )
        with m.If(self.take):
            m.d.sync += [
                threshold.eq(self.word),
                was_threshold.eq(is_threshold),
                compares.eq(is_threshold & was_threshold),
                unreached.eq(is_top_code | (unreached & is_threshold)),
            ]

        # Two words are compared as their bits go by, which takes one gate and not a carry chain.
        # The highest bit that differs has the last word, and is known as the next word begins.
        earlier = Signal(WORD_BITS, reset_less=True)
        falls = Signal(reset_less=True)
        begins = register(m, self.take, "begins")
        with m.If(self.shifting):
            m.d.sync += [
                earlier.eq(Cat(earlier[1:], self.bit)),
                falls.eq(Mux(earlier[0] != self.bit, earlier[0], falls & ~begins)),
            ]
        has_verdict = register(m, self.take & compares & (is_threshold | beyond), "has_verdict")

        taken = self.take & is_threshold
        m.d.sync += self.fault.eq((has_verdict & falls) | (taken & unreached & below_full_scale))
        m.d.comb += [
            self.load.enable.eq(register(m, taken, "loading", reset=True)),
            self.load.code.eq(register(m, code, "loaded_code")),
            self.load.threshold.eq(threshold),
        ]
        return m
