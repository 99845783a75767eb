"""Registers and arithmetic from which the pipelines are made.

Data registers have no reset: what they hold counts only while a valid bit says so.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value, ValueLike


def register(m: Module, value: ValueLike, name: str, *, reset: bool = False) -> Signal:
    """`value`, one clock later."""
    stage = Signal(len(Value.cast(value)), name=name, reset_less=not reset)
    m.d.sync += stage.eq(value)
    return stage


def replica(m: Module, value: ValueLike, name: str) -> Signal:
    """A `register` that synthesis must not merge with its twins, so that each drives few loads."""
    stage = Signal(len(Value.cast(value)), name=name, reset_less=True, attrs={"keep": "true"})
    m.d.sync += stage.eq(value)
    return stage


def delay_line(
    m: Module, value: ValueLike, clocks: int, name: str, *, reset: bool = False
) -> list[Value]:
    """A list whose item n is `value`, n clocks later, for n from 0 to `clocks`."""
    taps = [Value.cast(value)]
    for n in range(1, clocks + 1):
        taps.append(register(m, taps[-1], f"{name}_{n}", reset=reset))
    return taps


def sign_extended(value: Value, width: int) -> Value:
    """A number in two's complement as `width` unsigned bits. The Verilog has no signed ones."""
    return Cat(value, value[-1].replicate(width - len(value)))


def select(index: Value, choices: Sequence[Value]) -> Value:
    """`choices[index]`, as a tree of multiplexers. An index past the end gives any of them."""
    for bit in index:
        pairs = [choices[n : n + 2] for n in range(0, len(choices), 2)]
        choices = [Mux(bit, pair[1], pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
    return choices[0]


def up_to(last: Value, count: int) -> Value:
    """`count` bits, of which those from 0 to `last` are high."""
    return Cat(1, *(last >= n for n in range(1, count)))


def exceeds(a: Value, b_inverted: Value) -> Value:
    """`a > b`, given `~b`.

    This is the carry out of a + ~b. With one operand stored inverted, a comparison is a bare
    carry chain; `a > b` would put a row of inverters in front of it on an iCE40.
    """
    return (a + b_inverted)[-1]


def reaches(a: Value, b_inverted: Value, tie: ValueLike = 1) -> Value:
    """`a >= b`, given `~b`, as a bare carry chain. If they are equal the result is `tie`."""
    return exceeds(Cat(tie, a), Cat(1, b_inverted))


def pipelined_equals(m: Module, a: Value, b: Value, name: str) -> Value:
    """`a == b`, one clock later. Two bits of each fill a look-up table."""
    return register(m, Cat(a[n : n + 2] == b[n : n + 2] for n in range(0, len(a), 2)), name).all()


def sum_latency(terms: int) -> int:
    """The clocks that `pipelined_sum` takes for so many terms."""
    return max(1, (terms - 1).bit_length())


def pipelined_sum(m: Module, terms: Sequence[tuple[Value, int]], name: str) -> Value:
    """The sum of `value << shift` over `terms`, given in rising order of shift.

    A tree with one addition a clock. Bits below the overlap of two terms bypass the adder.
    """
    # Each node is (value, shift, largest value); the bound keeps the sums narrow.
    nodes = [(value, shift, 2 ** len(value) - 1) for value, shift in terms]
    for depth in range(sum_latency(len(terms))):
        sums = []
        for n in range(0, len(nodes), 2):
            total, shift, bound = nodes[n]
            if n + 1 < len(nodes):
                upper, upper_shift, upper_bound = nodes[n + 1]
                gap = upper_shift - shift
                bound += upper_bound << gap
                if gap < len(total):
                    total = Cat(total[:gap], total[gap:] + upper)
                else:
                    total = Cat(total, upper.shift_left(gap - len(total)))
            stage = register(m, total[: bound.bit_length()], f"{name}_{depth + 1}_{n // 2}")
            sums.append((stage, shift, bound))
        nodes = sums
    total, shift, _ = nodes[0]
    return total.shift_left(shift)
