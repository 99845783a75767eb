import pytest
from amaranth.hdl import ClockDomain, Module

from isonoise_hdl.control import clipping


@pytest.fixture
def counting(bench, monkeypatch):
    """Sixteen lanes with limits of 1 and 2, and a short middle part, so that all parts carry."""
    monkeypatch.setattr(clipping, "MIDDLE", 2)
    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules.dut = dut = clipping.ClipCounters(2, 16, (1, 2))
    return bench(dut, top), dut, domain.rst


async def feed(ctx, dut, beats, start_of_frame=False):
    """Beats with 13 low pixels and 1 high one."""
    for n in range(beats):
        pixels = [0] * 13 + [1, 2, 3]
        ctx.set(dut.beat, {"pixels": pixels, "start_of_frame": start_of_frame and n == 0})
        await ctx.tick()
        ctx.set(dut.taken, 1)  # a clock after its beat
    await ctx.tick()
    ctx.set(dut.taken, 0)


def test_counts_carry_between_their_parts(counting):
    test, dut, _ = counting

    async def run(ctx):
        for beats in (19, 20, 21, 78, 79, 80, 300):  # 13 * 20 passes 256, and 13 * 79 passes 1024
            await feed(ctx, dut, beats, start_of_frame=True)
            await feed(ctx, dut, 12, start_of_frame=True)
            assert (ctx.get(dut.low), ctx.get(dut.high)) == (13 * beats, beats)
        assert ctx.get(dut.frames) == 14

    test.run(run)


def test_one_clock_of_reset_leaves_nothing_in_the_counts(counting):
    test, dut, reset = counting

    async def run(ctx):
        await feed(ctx, dut, 30, start_of_frame=True)
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(reset, 0)
        await feed(ctx, dut, 5)
        await feed(ctx, dut, 12, start_of_frame=True)
        assert [ctx.get(shown) for shown in (dut.frames, dut.low, dut.high)] == [1, 65, 5]

    test.run(run)
