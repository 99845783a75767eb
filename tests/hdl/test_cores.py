from math import isqrt

import numpy as np
import pytest

from isonoise import Lut, SqrtCurve, catalog, equalize
from isonoise_hdl import CoreConfig, IntegerRoot, LutCompressor, LutExpander, SqrtCompressor

ALL_BYTES = np.arange(256).reshape(4, 64)


@pytest.mark.parametrize("bits", [2, 3, 4, 5, 6, 9, 10, 16, 24, 33, 64])
def test_root_is_right_on_both_sides_of_the_squares(bench, bits):
    top = isqrt(2**bits - 1)
    roots = range(top + 1) if top < 256 else np.random.default_rng(bits).integers(1, top, 60)
    squares = {max(int(root) ** 2 + step, 0) for root in roots for step in (-1, 0)}
    values = sorted(squares | {2**bits - 1} | set(range(min(2**bits, 1024 if bits < 11 else 0))))
    test = bench(IntegerRoot(bits))

    async def run(ctx):
        assert await test.stream(ctx, values, 0.1, 0.1) == [isqrt(value) for value in values]

    test.run(run)


@pytest.mark.parametrize("reloadable", [False, True])
@pytest.mark.parametrize(
    "curve",
    [
        SqrtCurve(85, 0),
        SqrtCurve(85, 8, 1),
        SqrtCurve(0, 255, 4, out_bits=12),
        SqrtCurve(1000, 121, 2, bits=13, out_bits=9),
        SqrtCurve(3, 247, bits=8, out_bits=12),
        SqrtCurve(255, 5, 3, bits=8, out_bits=4),
    ],
    ids=str,
)
def test_eq_26(bench, edges_of, curve, reloadable):
    levels = edges_of(curve.to_lut())
    levels = np.c_[levels[:, :-1][:, :: max(levels.size // 150, 1)], levels[:, -1]]
    bench(SqrtCompressor(curve, 1, reloadable)).check(curve.compute, [levels], sink_pause=0.1)


@pytest.mark.parametrize("preset", catalog.PRESETS)
def test_search_of_every_preset(bench, edges_of, preset):
    lut = equalize(catalog.PRESETS[preset])
    bench(LutCompressor(lut)).check(lut.encode, [edges_of(lut)])


@pytest.mark.parametrize(
    "thresholds",
    [
        [],
        [0] * 15,
        [255] * 15,
        [255],
        [0],
        [128] * 15,
        [0, 0, 7, 7, 7, 254, 255, 255],
        range(1, 16),
    ],
    ids=str,
)
def test_search_of_extreme_tables(bench, thresholds):
    lut = Lut.from_thresholds(np.array(thresholds, int), bits=8, out_bits=4)
    bench(LutCompressor(lut, 4)).check(
        lambda x: np.searchsorted(thresholds, x, "right"), [ALL_BYTES]
    )


@pytest.mark.parametrize("reloadable", [False, True])
@pytest.mark.parametrize(("bits", "out_bits"), [(16, 4), (11, 7), (16, 8), (9, 9), (8, 12)])
def test_search_at_other_depths(bench, random_lut, edges_of, bits, out_bits, reloadable):
    lut = random_lut(bits, bits, out_bits)
    levels = np.random.default_rng(0).permuted(edges_of(lut), axis=1)
    bench(LutCompressor(lut, 1, reloadable)).check(lut.encode, [levels])


@pytest.mark.parametrize(("bits", "out_bits"), [(8, 4), (16, 8), (12, 9)])
def test_expander(bench, random_lut, bits, out_bits):
    lut = random_lut(2, bits, out_bits)
    codes = np.random.default_rng(0).permutation(2**out_bits)[None]
    bench(LutExpander(lut, 2)).check(lut.decode, [codes], source_pause=0.2, sink_pause=0.4)


def test_expander_keeps_linear_values_past_the_raw_range(bench):
    lut = Lut.from_thresholds(
        range(16, 256, 16), bits=8, out_bits=4, linearization=np.arange(256) * 1.5
    )
    assert lut.inverse.max() > 255
    bench(LutExpander(lut)).check(lut.decode, [np.arange(16)[None]])


def small_config(core, lanes, control="none"):
    return CoreConfig(SqrtCurve(9, 1, bits=8, out_bits=4).to_lut(), core, lanes, control)


def random_frames(config, *shapes):
    return [np.random.default_rng(1).integers(2**config.input_bits, size=shape) for shape in shapes]


@pytest.mark.parametrize("lanes", [1, 3, 16])
@pytest.mark.parametrize("core", ["lut", "sqrt", "expand"])
def test_one_beat_every_clock_at_the_stated_latency(bench, core, lanes):
    config = small_config(core, lanes)
    test = bench(config.component())
    test.check(config.expected, random_frames(config, (4, 10 * lanes - 1), (1, 1), (3, 7)))
    assert (np.diff(test.sent_at) == 1).all()
    assert (np.subtract(test.received_at, test.sent_at) == config.latency).all()


@pytest.mark.parametrize("sink_pause", [0.0, 0.5, 0.9])
@pytest.mark.parametrize("source_pause", [0.0, 0.6])
@pytest.mark.parametrize("core", ["lut", "sqrt"])
def test_pauses_on_both_sides(bench, core, source_pause, sink_pause):
    config = small_config(core, 2)
    frames = random_frames(config, (5, 15), (4, 20))
    bench(config.component()).check(
        config.expected, frames, source_pause=source_pause, sink_pause=sink_pause
    )


@pytest.mark.parametrize("out_bits", [4, 5, 12])
def test_no_gap_follows_a_stall(bench, random_lut, out_bits):
    test = bench(LutCompressor(random_lut(0, 8, out_bits)))
    i, o = test.dut.i, test.dut.o

    async def run(ctx):
        ctx.set(i.valid, 1)
        await ctx.tick().repeat(60)
        assert not ctx.get(i.ready)
        ctx.set(o.ready, 1)
        assert all([(await ctx.tick().sample(o.valid))[-1] for _ in range(80)])

    test.run(run)


@pytest.mark.parametrize("lanes", [0, 33, 1.0, True, "2"])
def test_bad_lanes_are_refused(pco_lut, lanes):
    with pytest.raises(ValueError, match="lanes must be"):
        CoreConfig(pco_lut, lanes=lanes)
