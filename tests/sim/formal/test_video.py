"""The proof of the video input, and the faults that it must find."""

import pytest
from amaranth.hdl import Assume, ResetSignal

from isonoise_hdl import VideoInput
from isonoise_hdl.links import video
from isonoise_sim.formal.sby import ProofError, check_bounded, cover, prove
from isonoise_sim.formal.streams.video import VideoProof


def test_video_input():
    prove(VideoProof(VideoInput(16)))


@pytest.mark.slow
def test_a_frame_can_follow_an_overflow():
    assert cover(VideoProof(VideoInput(2, depth=8)), range(20)) == 1


class Stalled(VideoProof):
    """One sink that never takes a beat leaves the solver less to search."""

    def rules(self, m):
        super().rules(m)
        m.d.comb += Assume(~self.dut.o.ready & ~ResetSignal())


def test_fifo_without_a_slot_for_the_next_line(monkeypatch):
    monkeypatch.setattr(video, "RESERVE", 1)
    with pytest.raises(ProofError, match=r"violated: .*self\.inside <="):
        check_bounded(Stalled(VideoInput(2, depth=8)), range(20))


def test_input_that_joins_a_frame_after_a_reset():
    class Eager(VideoInput):
        def elaborate(self, platform):
            m = super().elaborate(platform)
            with m.If(self.fval & self.lval & self.dval & ~self.stored & ~self.o.valid):
                m.d.sync += self.push.eq(1)
            return m

    with pytest.raises(ProofError, match=r"violated: .*implies\(kept, expected\)"):
        check_bounded(VideoProof(Eager(2, depth=8)), range(10))
