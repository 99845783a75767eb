import numpy as np
import pytest
from amaranth.sim import Simulator

from isonoise import Camera
from isonoise_boards.camera.gateware.pattern import FRAME_BLANKING, TestPattern


def first_frame(camera, rows, columns, period):
    """Its lines, and the clock of each beat in the first."""
    dut, lines, clocks = TestPattern(camera), [[]], []

    async def bench(ctx):
        for name, value in {"rows": rows, "columns": columns, "period": period, "run": 1}.items():
            ctx.set(getattr(dut, name), value)
        await ctx.tick().repeat(FRAME_BLANKING)
        await ctx.posedge(dut.fval)
        clock = 0
        async for _, _, fval, lval, dval, data in ctx.tick().sample(
            dut.fval, dut.lval, dut.dval, dut.data
        ):
            if not fval:
                return
            if lval and dval:
                lines[-1] += [data & 0xFFFF, data >> 16]
                clocks.append(clock)
            elif not lval and lines[-1]:
                lines.append([])
            clock += 1

    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(lines), clocks


@pytest.mark.parametrize(("rows", "columns", "period"), [(1, 1, 1), (3, 7, 4), (2, 40, 1)])
def test_frames_have_their_size_and_rate(rows, columns, period):
    frame, clocks = first_frame(Camera(2, 4, 100), rows, columns, period)
    beats = -(-columns // 2)
    assert frame.shape == (rows, 2 * beats)
    assert set(np.diff(clocks[:beats])) <= {period}


def test_the_bars_have_the_cameras_noise_and_never_wrap():
    camera = Camera(0.5, 3, 4, bits=12)
    frame, _ = first_frame(camera, 8, 2048, 1)
    bars = frame.reshape(8, 64, 32).transpose(1, 0, 2).reshape(64, -1)
    assert bars[0].min() == 0 and bars[0].max() < 16 and frame.max() < 4096
    means, variances = bars[8:].mean(axis=1), bars[8:].var(axis=1, ddof=1)
    assert means[-1] == pytest.approx(0.9 * 4095, rel=0.01)
    assert (variances / camera.variance(means)).mean() == pytest.approx(1, abs=0.04)
    noise = (bars[8:] - means[:, None]) / np.sqrt(variances[:, None])
    for distance in (1, 2):
        assert abs((noise[:, distance:] * noise[:, :-distance]).mean()) < 0.04
