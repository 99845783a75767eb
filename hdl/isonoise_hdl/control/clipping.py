"""Counts, frame by frame, of the pixels that the table clips."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..flow.beat import beat_layout
from ..pipeline import delay_line, exceeds, pipelined_sum, reaches, register, sum_latency

# A count is kept in three parts, since a 32-bit carry chain would set the clock.
LOWER, MIDDLE, UPPER = 8, 12, 12


class ClipCounters(wiring.Component):
    """Counts the levels below `clip_low` and above `clip_high` in the beats marked `taken`.

    Each start of frame shows the counts of the frame before at `low` and `high`, modulo 2**32, and
    steps `frames`, all in one clock. `sample` shows the counts so far. The last `padding` lanes of
    a beat that ends a line are left out. The limits start as `limits`, and are taken over for the
    beat that comes with `swap`. `first_frame` is the number of that beat's frame, counted from 0.

    `taken` and `swap` come a clock after their `beat`.
    """

    def __init__(self, bits: int, lanes: int, limits: tuple[int, int]) -> None:
        self.lanes = lanes
        self.active_low = Signal(bits, init=limits[0], reset_less=True)
        self.active_high = Signal(bits, init=limits[1], reset_less=True)
        super().__init__(
            {
                "beat": In(beat_layout(bits, lanes)),
                "taken": In(1),
                "swap": In(1),
                "clip_low": In(bits),
                "clip_high": In(bits),
                "padding": In(4 if lanes <= 16 else 5),
                "sample": In(1),
                "low": Out(32),
                "high": Out(32),
                "frames": Out(16),
                "first_frame": Out(16),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Each comparison takes two clocks, a half in each, since a carry chain of 16 bits would set
        # an iCE40's clock. So the upper halves of the limits change a clock after the lower ones.
        half = len(self.clip_low) // 2
        halves = slice(half), slice(half, None)
        swapping, swapped = delay_line(m, self.swap, 1, "swapping")
        for part, now in zip(halves, (swapping, swapped), strict=True):
            with m.If(now):
                m.d.sync += [
                    self.active_low[part].eq(self.clip_low[part]),
                    self.active_high[part].eq(self.clip_high[part]),
                ]
        _, just_taken, taken = delay_line(m, self.taken, 2, "taken", reset=True)
        end_of_line = delay_line(m, self.beat.end_of_line, 3, "end_of_line")[-1]

        below: list[tuple[Value, int]] = []
        above: list[tuple[Value, int]] = []
        for lane, level in enumerate(self.beat.pixels):
            # A table's data path has the same registers, and synthesis keeps only one set.
            *_, early, late = delay_line(m, ~level, 3, f"lane{lane}_level_n")
            counted = taken
            if lane:
                padded = register(m, self.padding >= self.lanes - lane, f"lane{lane}_padded")
                counted &= ~(end_of_line & padded)
            counted = register(m, counted, f"lane{lane}_counted", reset=True)
            for flags, limit, is_high, name in (
                (below, self.active_low, False, f"lane{lane}_below"),
                (above, self.active_high, True, f"lane{lane}_above"),
            ):
                compare = reaches if is_high else exceeds
                tie = register(m, compare(limit[:half], early[:half]), f"{name}_lower")
                is_under = register(m, reaches(limit[half:], late[half:], tie), f"{name}_upper")
                clipped = counted & (~is_under if is_high else is_under)
                flags.append((register(m, clipped, name), 0))

        summed = sum_latency(self.lanes)
        first = just_taken & delay_line(m, self.beat.start_of_frame, 2, "start_of_frame")[-1]
        *_, early, restart, late = delay_line(m, first, 4 + summed, "first", reset=True)
        m.d.sync += self.frames.eq(self.frames + late)
        swaps = delay_line(m, just_taken & swapped, 4 + summed, "first_swapped", reset=True)
        with m.If(swaps[-1]):
            m.d.sync += self.first_frame.eq(self.frames)
        show = register(m, restart | self.sample, "show", reset=True)

        # A reset reaches the counts as a restart that lasts until the stale flags are through.
        flushing = Signal(1 + summed, init=2 ** (1 + summed) - 1)
        clear_lower, clear_upper = Signal(init=1), Signal(init=1)
        m.d.sync += [
            flushing.eq(flushing[1:]),
            clear_lower.eq(early | flushing[0]),
            clear_upper.eq(clear_lower),
        ]
        for name, flags, shown in (("low", below, self.low), ("high", above, self.high)):
            step = pipelined_sum(m, flags, f"{name}_in_beat")
            count = _count(m, step, clear_lower, clear_upper, name)
            with m.If(show):
                m.d.sync += shown.eq(count)
        return m


def _count(m: Module, step: Value, restart: Value, restarted: Value, name: str) -> Value:
    """The sum of the steps, two clocks later. `restart` makes a step the first of a new sum."""
    lower = Signal(LOWER + 1, name=f"{name}_lower", reset_less=True)  # with its carry on top
    middle = Signal(MIDDLE, name=f"{name}_middle", reset_less=True)
    upper = Signal(UPPER, name=f"{name}_upper", reset_less=True)
    # Gates, not `If`: a reset on only some bits of an adder breaks up an iCE40's carry chain.
    kept = (~restart).replicate(len(lower))
    m.d.sync += lower.eq(((lower[:-1] + step) & kept) | (step & ~kept))
    # Carries are many clocks apart, so the middle part is known to be full well before the next.
    full = register(m, middle.all(), f"{name}_middle_full")
    m.d.sync += [middle.eq(middle + lower[-1]), upper.eq(upper + (lower[-1] & full))]
    with m.If(restarted):
        m.d.sync += [middle.eq(0), upper.eq(0)]
    return Cat(register(m, lower[:-1], f"{name}_lower_late"), middle, upper)
