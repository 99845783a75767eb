"""What a reloadable data path may expect of its control block.

The proofs of the paths assume it, and the proof of the control block asserts it.
"""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, ValueLike

from isonoise_hdl.paths.direct import DirectPath
from isonoise_hdl.paths.search import SearchPath
from isonoise_hdl.paths.sqrt import SqrtPath

from ..harness import history, implies, past


def swap_contract(
    m: Module,
    path: DirectPath | SearchPath | SqrtPath,
    promise: Callable[[Value], Any],
    advance: ValueLike = 1,
) -> Value:
    """While a swap is under way the staged table is still. `promise` is `Assume` or `Assert`.

    The path runs on the clocks on which `advance` is high. Returns the swap's place in it, one-hot.
    In the last place it is over.
    """
    steps = path._root_ready if isinstance(path, SqrtPath) else path.latency - 1
    place = Signal(steps, reset_less=True)
    with m.If(advance):
        m.d.sync += place.eq(Cat(path.swap, place))
    swapping = place[:-1].any()
    if not isinstance(path, SqrtPath):
        staged = path.top_code if isinstance(path, SearchPath) else path.origin
        loading = path.load.enable | history(m, path.load.enable, path.load_margin).any()
        m.d.comb += promise(implies(path.swap, ~loading))
        m.d.comb += promise(implies(swapping, ~path.load.enable))
    else:
        staged = Cat(path.offset, path.b)
    m.d.comb += promise(implies(swapping, ~path.swap & (staged == past(m, staged))))
    return place


def setting(m: Module, swap: Value, staged: Value, initial: int, clocks: int) -> list[Value]:
    """Item n is the setting that holds for the level which entered n clocks ago."""
    stages = [Signal(len(staged), init=initial, reset_less=True) for _ in range(clocks)]
    values = [Mux(swap, staged, stages[0]), *stages]
    m.d.sync += [stage.eq(value) for stage, value in zip(stages, values, strict=False)]
    return values
