"""A stand-in for a sensor."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from isonoise import Camera
from isonoise_hdl.pipeline import delay_line, register

from ..protocol import PIXELS_A_WORD

STEPS, STEP_BEATS = 64, 16
LINE_BLANKING, FRAME_BLANKING = 16, 2048  # clocks

_MEAN, _SIGMA = 2 * 255, (4 * (256**2 - 1) / 12) ** 0.5  # of the sum of four random bytes
_FRACTION = 12  # bits below one DN
_LATENCY = 5


class TestPattern(wiring.Component):
    """A grey wedge of 64 bars, 32 pixels wide, from dark to bright, with a camera's noise.

    Args:
        camera: gives each bar its temporal noise, which is nearly Gaussian.

    Ports:
        run: frames follow each other while it is high. When it falls, a frame ends at once.
        rows, columns: the size of a frame. Change them only while `run` is low.
        period: the clocks for each beat of two pixels, 1 to 15. It may change at any time.
        fval, lval, dval, data: as a `VideoInput` takes them, with each pixel in 16 bits.
    """

    __test__ = False  # for pytest, which goes by the name

    run: In(1)
    rows: In(16)
    columns: In(16)
    period: In(4)
    fval: Out(1)
    lval: Out(1)
    dval: Out(1)
    data: Out(16 * PIXELS_A_WORD)

    def __init__(self, camera: Camera) -> None:
        self.bits = camera.bits
        span = 0.9 * (2**camera.bits - 1 - camera.dark_level)
        self.levels = camera.dark_level + span * np.linspace(0, 1, STEPS) ** 2
        self.sigmas = np.sqrt(camera.variance(self.levels))
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = Signal(16)
        valid = self._scan(m, beat)
        m.d.comb += Cat(self.fval, self.lval, self.dval).eq(
            delay_line(m, valid, _LATENCY, "valid", reset=True)[-1]
        )

        # A pixel is `base + scale * sum`. The base has the sum's mean taken off, and 1/2 to round.
        scales = np.rint(self.sigmas / _SIGMA * 2**_FRACTION).astype(int).clip(max=2**18 - 1)
        bases = np.rint((self.levels + 0.5) * 2**_FRACTION).astype(int) - _MEAN * scales
        layout = data.StructLayout({"base": range(-(2**29), 2**29), "scale": 18})
        bars = [{"base": int(b), "scale": int(s)} for b, s in zip(bases, scales, strict=True)]
        m.submodules.bars = rom = memory.Memory(shape=layout, depth=STEPS, init=bars)
        bar = rom.read_port()
        m.d.comb += bar.addr.eq(beat // STEP_BEATS)
        base = delay_line(m, bar.data.base, 2, "base")[-1].as_signed()
        scale = register(m, bar.data.scale, "scale")

        for lane in range(PIXELS_A_WORD):
            noise = register(m, scale * _noise(m, lane), f"noise_{lane}")
            level = register(m, (base + noise) >> _FRACTION, f"level_{lane}")
            clipped = Mux(level[-1], 0, Mux(level[self.bits :].any(), 2**self.bits - 1, level))
            m.d.sync += self.data.word_select(lane, 16).eq(clipped)
        return m

    def _scan(self, m: Module, beat: Signal) -> Value:
        """Count `beat` along each line. Returns frame, line and data valid."""
        row, wait = Signal(16), Signal(range(FRAME_BLANKING), init=FRAME_BLANKING - 1)
        fval, lval = Signal(), Signal()
        last_beat = register(m, (self.columns - 1)[:16] // PIXELS_A_WORD, "last_beat")
        last_row = register(m, (self.rows - 1)[:16], "last_row")
        with m.If(~self.run):
            m.d.sync += [Cat(fval, lval, beat, row).eq(0), wait.eq(wait.init)]
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.Elif(~lval):
            m.d.sync += [fval.eq(1), lval.eq(1)]
        with m.Elif(beat != last_beat):
            m.d.sync += [beat.eq(beat + 1), wait.eq((self.period - 1)[:4])]
        with m.Elif(row != last_row):
            m.d.sync += [Cat(lval, beat).eq(0), row.eq(row + 1), wait.eq(LINE_BLANKING - 1)]
        with m.Else():
            m.d.sync += [Cat(fval, lval, beat, row).eq(0), wait.eq(wait.init)]
        return Cat(fval, lval, lval & (wait == 0))


def _noise(m: Module, lane: int) -> Value:
    """The sum of four bytes from Marsaglia's xorshift64, new in each clock."""
    state = Signal(64, init=0x9E3779B97F4A7C15 * (2 * lane + 1) % 2**64, name=f"random_{lane}")
    mixed = state ^ state.shift_left(13)[:64]
    mixed ^= mixed.shift_right(7)
    m.d.sync += state.eq(mixed ^ mixed.shift_left(17))
    pairs = [register(m, state[n : n + 8] + state[n + 16 : n + 24], "pair") for n in (0, 32)]
    return register(m, pairs[0] + pairs[1], f"sum_{lane}")
