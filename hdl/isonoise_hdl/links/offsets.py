"""Dark offsets by column and row parity, subtracted ahead of the table."""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from isonoise import DarkOffsets, InputError
from isonoise.checks import whole_number
from isonoise.errors import Advice, Parameter

from ..control.offsets import OffsetLoader
from ..control.port import RegisterPort
from ..cores import checked_lanes
from ..flow.beat import beat_layout
from ..flow.credit import CreditShell
from ..pipeline import delay_line, register, sign_extended

__all__ = ["OffsetSubtractor"]

MAX_BITS = 16
ROOMY_BITS = 12  # the least that a reloadable stage keeps for an offset
# Synthesis builds a deeper memory from block RAMs and a multiplexer, which is too slow behind them.
PAGE_BITS = 10
READ_CLOCKS = 5  # from a beat to its offsets: its register, its position, and three to read


class OffsetSubtractor(wiring.Component):
    """Subtracts dark offsets, bit for bit as `offsets.subtract(frames, bits, saturation)` does.

    Args:
        offsets: those that it holds, or starts with.
        bits: the width of a level.
        lanes: pixels in a beat, 1 to 32.
        reloadable: whether other offsets for as many columns can be loaded while the stream runs.
            They take over at a start of frame.
        saturation: the table's. Pixels from this level on pass unchanged, and no other reaches it.
        offset_bits: the width of a stored offset with its sign. See `stored_bits` for the default.

    Ports:
        i, o: streams of levels, in `beat_layout(bits, lanes)`.
        bus: a `RegisterPort` with the OFFSET registers, if reloadable.

    Latency: `latency` clocks, 9, or 10 with a saturation. It takes one beat every clock while
    `o.ready` is high. When `o` stalls, beats gather in a FIFO, and `i.ready` falls once all of its
    slots are promised.

    A start of frame is column 0 of an even row, and so is the first beat after a reset. A short
    line uses the first offsets, and columns beyond the last have the offset 0.
    """

    def __init__(
        self,
        offsets: DarkOffsets,
        bits: int = 16,
        lanes: int = 1,
        reloadable: bool = False,
        *,
        saturation: int | None = None,
        offset_bits: int | None = None,
    ) -> None:
        self.bits = bits = whole_number("bits", bits, 1, MAX_BITS)
        self.offset_bits = width = stored_bits(offsets, bits, reloadable, offset_bits)
        if saturation is not None:
            saturation = whole_number("the saturation", saturation, 1, 2**bits - 1)
        self.saturation = saturation
        lanes = checked_lanes(lanes)
        self._beats = -(-offsets.columns // lanes)
        self.loader = OffsetLoader(offsets, lanes, width) if reloadable else None

        # A word holds the offsets of one beat. From the low bit, its address is parity, bank, beat.
        rows = np.pad(offsets.array % 2**width, [(0, 0), (0, -offsets.columns % lanes)])
        by_beat = rows.reshape(2, self._beats, lanes).swapaxes(0, 1)
        banks = np.concatenate([by_beat, 0 * by_beat], axis=1) if reloadable else by_beat
        words = [
            sum(offset << lane * width for lane, offset in enumerate(word))
            for word in banks.reshape(-1, lanes).tolist()
        ]
        self.pages = [
            memory.MemoryData(shape=width * lanes, depth=len(page), init=page)
            for page in (words[n : n + 2**PAGE_BITS] for n in range(0, len(words), 2**PAGE_BITS))
        ]

        arithmetic = 2 if saturation is None else 3
        self.shell = CreditShell(READ_CLOCKS + arithmetic, bits * lanes, tag_bits=2)
        self.latency = self.shell.latency
        beats = stream.Signature(beat_layout(bits, lanes))
        members = {"i": In(beats), "o": Out(beats)}
        super().__init__(members | ({"bus": In(RegisterPort())} if reloadable else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.shell = shell = self.shell
        beat = self.i.payload
        offsets = self._look_up(m)
        levels = [
            self._subtract(m, level, offsets.word_select(lane, self.offset_bits), f"lane{lane}")
            for lane, level in enumerate(beat.pixels)
        ]
        m.d.comb += [shell.result.eq(Cat(levels)), *shell.between(self.i, self.o)]
        m.d.comb += shell.i.payload.eq(Cat(beat.start_of_frame, beat.end_of_line))
        return m

    def _look_up(self, m: Module) -> Value:
        """The offsets of the beat that was taken `READ_CLOCKS` ago."""
        beat, taken = self.i.payload, self.shell.in_flight[0]
        first = register(m, beat.start_of_frame, "first")
        last = register(m, beat.end_of_line, "last")
        column = Signal(range(max(self._beats, 2)), reset_less=True)  # in beats
        beyond = Signal(reset_less=True)
        line_ended = Signal(init=1)
        odd = Signal(init=1)
        with m.If(taken):
            m.d.sync += [line_ended.eq(last), odd.eq(~first & (odd ^ line_ended))]
            with m.If(first | line_ended):
                m.d.sync += [column.eq(0), beyond.eq(0)]
            with m.Elif(column == self._beats - 1):
                m.d.sync += beyond.eq(1)
            with m.Else():
                m.d.sync += column.eq(column + 1)

        if self.loader is None:
            return self._read(m, Cat(odd, column), beyond)
        m.submodules.loader = loader = self.loader
        wiring.connect(m, wiring.flipped(self.bus), loader.bus)
        m.d.comb += loader.frame_start.eq(taken & first)
        return self._read(m, Cat(odd, loader.bank, column), beyond)

    def _read(self, m: Module, address: Value, beyond: Value) -> Value:
        """The word at `address`, or 0 if `beyond`, three clocks later. A loader can write them."""
        words = []
        for number, page in enumerate(self.pages):
            ram = m.submodules[f"page{number}"] = memory.Memory(page, attrs={"no_rw_check": 1})
            read = ram.read_port()
            m.d.comb += read.addr.eq(address)
            if (loader := self.loader) is not None:
                write, place = ram.write_port(), Cat(loader.odd, ~loader.bank, loader.column)
                m.d.comb += [
                    write.en.eq(loader.write & ~_elsewhere(place, number)),
                    write.addr.eq(place),
                    write.data.eq(loader.word),
                ]
            # A block RAM's output takes most of a clock. This register is free to sit beside it.
            word = register(m, read.data, f"word{number}")
            unlisted = delay_line(m, beyond | _elsewhere(address, number), 2, f"unlisted{number}")
            words.append(Mux(unlisted[-1], 0, word))
        return register(m, reduce(or_, words), "offsets")

    def _subtract(self, m: Module, level: Value, offset: Value, name: str) -> Value:
        bits, saturation = self.bits, self.saturation
        levels = delay_line(m, level, READ_CLOCKS + 2, f"{name}_level")
        width = max(bits, len(offset)) + 2
        difference = (levels[READ_CLOCKS] - sign_extended(offset, width))[:width]
        difference = register(m, difference, f"{name}_difference")
        full_scale = difference[bits:-1].any().replicate(bits)
        clipped = register(
            m, Mux(difference[-1], 0, difference[:bits] | full_scale), f"{name}_clipped"
        )
        if saturation is None:
            return clipped
        saturated = register(m, levels[-2] >= saturation, f"{name}_saturated")
        reaches = register(m, ~difference[-1] & (difference[:-1] >= saturation), f"{name}_reaches")
        result = Mux(saturated, levels[-1], Mux(reaches, saturation - 1, clipped))
        return register(m, result, f"{name}_result")


def _elsewhere(address: Value, page: int) -> Value:
    return Cat(address[PAGE_BITS:], 0) != page


def stored_bits(offsets: DarkOffsets, bits: int, reloadable: bool, wanted: int | None) -> int:
    """The width of a stored offset: `wanted`, or else just enough for `offsets`.

    A reloadable stage has room for four times as much, and for 12 bits, as far as levels of `bits`
    bits have a use for it.
    """
    if not isinstance(offsets, DarkOffsets):
        raise InputError(f"the offsets must be DarkOffsets, not {type(offsets).__name__}")
    if wanted is None:
        roomy = min(max(offsets.bits + 2, ROOMY_BITS), bits + 1, MAX_BITS)
        return max(offsets.bits, roomy) if reloadable else offsets.bits
    wanted = whole_number("the bits of an offset", wanted, 1, MAX_BITS)
    if wanted < offsets.bits:
        raise InputError(
            f"offsets from {offsets.array.min()} to {offsets.array.max()} do not fit {wanted} bits",
            Advice("give ", Parameter("offset_bits", offsets.bits), " or more"),
        )
    return wanted


def offsets_of_line(offsets: DarkOffsets, width: int) -> DarkOffsets:
    """Those that the stage subtracts from lines of `width` pixels."""
    if width == offsets.columns:
        return offsets
    return DarkOffsets(*np.pad(offsets.array, [(0, 0), (0, width)])[:, :width])
