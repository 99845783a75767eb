"""The stream cores: a data path, a flow-control shell and, if reloadable, a control block.

Each takes one beat every clock for as long as its sink is ready, across line ends, frame starts
and table swaps. A beat taken at `i` can be taken at `o` `latency` clocks later. `i.ready` and all
of `o` come from registers. A reset drops the beats under way, and keeps the table in use.
"""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isonoise import InputError, Lut, SqrtCurve
from isonoise.checks import whole_number

from .control.block import ControlBlock
from .control.port import RegisterPort
from .flow.beat import beat_layout
from .flow.credit import CreditShell
from .flow.shell import Shell
from .flow.skid import SkidShell
from .paths.direct import DirectPath
from .paths.expand import ExpandPath
from .paths.root import RootPipeline
from .paths.search import SearchPath
from .paths.sqrt import SqrtPath
from .registers import table_crc, table_words

__all__ = ["IntegerRoot", "LutCompressor", "LutExpander", "SqrtCompressor"]

MAX_LANES = 32
LOOKUPS = ("search", "direct")


class IntegerRoot(wiring.Component):
    """The integer square root of a stream: `RootPipeline` with back-pressure.

    Args:
        bits: the width of the input, 2 to 64.

    Ports:
        i: a stream of unsigned integers x.
        o: a stream of `floor(sqrt(x))`, half as wide.

    Latency: `latency` clocks, 8 for 16 bits. It takes one value every clock while `o.ready` is
    high. When `o` stalls, the whole pipeline stops and `i.ready` falls a clock later.
    """

    def __init__(self, bits: int = 16) -> None:
        self.path = RootPipeline(bits)
        self.shell = SkidShell(self.path.latency, self.path.root_bits)
        self.latency = self.shell.latency
        super().__init__(
            {"i": In(stream.Signature(bits)), "o": Out(stream.Signature(self.path.root_bits))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        _enclose(m, self, self.path.root)
        m.d.comb += self.path.x.eq(self.i.payload)
        return m


class PixelCore(wiring.Component):
    """A core between two streams of `beat_layout`, with a `RegisterPort` `bus` if reloadable.

    `words` is the table that it starts with, as `table_words` gives it.
    """

    def __init__(
        self,
        path: wiring.Component,
        ports: tuple[Any, Any],
        shell: type[Shell],
        words: list[int],
        control: ControlBlock | None = None,
    ) -> None:
        self.path, self.control = path, control
        self.initial_crc = table_crc(words)
        self._input, self._output = ports
        self.shell = shell(path.latency, self._output.shape().size, tag_bits=2)
        self.latency = self.shell.latency
        i, o = (beat_layout(port.shape().elem_shape, len(port)) for port in ports)
        members = {"i": In(stream.Signature(i)), "o": Out(stream.Signature(o))}
        if control is not None:
            members["bus"] = In(RegisterPort())
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = self.i.payload
        _enclose(m, self, self._output)
        m.d.comb += [
            self._input.eq(beat.pixels),
            self.shell.i.payload.eq(Cat(beat.start_of_frame, beat.end_of_line)),
        ]
        if self.control is not None:
            m.submodules.control = control = self.control
            wiring.connect(m, wiring.flipped(self.bus), control.bus)
            m.d.comb += [
                control.beat.eq(beat),
                control.valid.eq(self.i.valid),
                control.ready.eq(self.i.ready),
                control.swapped.eq(self.path.swapped),
            ]
            for name in control.path_inputs:
                m.d.comb += getattr(self.path, name).eq(getattr(control, name))
        return m


class SqrtCompressor(PixelCore):
    """The square-root core: levels to codes in logic alone, with no RAM and no multiplier.

    It computes `(1 + b/8) * sqrt(level - offset)`, Eq. 26 of Jähne and Schwarzbauer's noise
    equalization, bit for bit as `curve.compute` does.

    Args:
        curve: the offset, b and bit depths that it has, or starts with.
        lanes: pixels in a beat, 1 to 32.
        reloadable: whether the offset and b can be changed from one frame to the next.

    Ports:
        i: a stream of levels, in `beat_layout(curve.bits, lanes)`.
        o: a stream of codes, with the markers of their levels.
        bus: a `RegisterPort`, if reloadable.

    Latency: `latency` clocks; from 16 to 8 bits 14 to 16, or 18 if reloadable. It takes one beat
    every clock while `o.ready` is high. To need no FIFO, it stops the whole pipeline when `o`
    stalls, and `i.ready` falls a clock later.
    """

    def __init__(self, curve: SqrtCurve, lanes: int = 1, reloadable: bool = False) -> None:
        if not isinstance(curve, SqrtCurve):
            raise InputError("SqrtCompressor takes a SqrtCurve", "see SqrtCurve.from_lut")
        lanes = checked_lanes(lanes)
        path = SqrtPath(curve, lanes, reloadable)
        lut = curve.to_lut()
        control = ControlBlock(lut, "sqrt", lanes) if reloadable else None
        words = table_words(lut, "sqrt")
        super().__init__(path, (path.levels, path.codes), SkidShell, words, control)


class LutCompressor(PixelCore):
    """The table core: levels to codes, exactly as `lut.encode` gives them.

    Args:
        lut: the table that it holds, or starts with.
        lanes: pixels in a beat, 1 to 32.
        reloadable: whether another table of the same bit depths can be loaded while the stream
            runs. It takes over at a start of frame.
        block_ram: few large memories, for a device without LUT RAM such as an iCE40, in place of
            many small and fast ones. The direct lookup's are always large.
        lookup: "search" takes any table. "direct" is much smaller, needs a block RAM in each lane,
            and takes the tables that fit `DirectLookup`.

    Ports:
        i: a stream of levels, in `beat_layout(lut.bits, lanes)`.
        o: a stream of codes, with the markers of their levels.
        bus: a `RegisterPort`, if reloadable.

    Latency: `latency` clocks, which is `2 * lut.out_bits + 4` for the search and 12 for the direct
    lookup. It takes one beat every clock while `o.ready` is high. When `o` stalls, beats gather in
    a FIFO, and `i.ready` falls once all of its slots are promised.

    Both lookups need about one word for each code, where a flat table needs one for each level.
    """

    def __init__(
        self,
        lut: Lut,
        lanes: int = 1,
        reloadable: bool = False,
        *,
        block_ram: bool = False,
        lookup: str = "search",
    ) -> None:
        lanes = checked_lanes(lanes)
        top_code, *thresholds, _, _ = words = table_words(checked_lut(lut))
        path: DirectPath | SearchPath
        if lookup == "direct":
            path = DirectPath(lut, lanes, reloadable)
            block_ram, cells = True, path.lookup
        elif lookup == "search":
            path = SearchPath(thresholds, top_code, lut.bits, lanes, reloadable, block_ram)
            cells = None
        else:
            raise InputError(f"lookup must be one of {', '.join(LOOKUPS)}, not {lookup!r}")
        control = ControlBlock(lut, "lut", lanes, block_ram, cells) if reloadable else None
        super().__init__(path, (path.levels, path.codes), CreditShell, words, control)


class LutExpander(PixelCore):
    """Codes back to linear values, as `lut.decode` gives them, for the receiving end of a link.

    Args:
        lut: the table that made the codes.
        lanes: codes in a beat, 1 to 32.
        block_ram: one memory for each lane, where it is otherwise split to go into logic.

    Ports:
        i: a stream of codes, in `beat_layout(lut.out_bits, lanes)`.
        o: a stream of values, `lut.bits` wide, or 16 bits for a table that linearizes.

    Latency: `latency` clocks, 7 for 8-bit codes. It takes one beat every clock while `o.ready` is
    high. When `o` stalls, the whole pipeline stops and `i.ready` falls a clock later.
    """

    def __init__(self, lut: Lut, lanes: int = 1, *, block_ram: bool = False) -> None:
        inverse = checked_lut(lut).decode(range(2**lut.out_bits))
        path = ExpandPath(inverse.tolist(), expanded_bits(lut), checked_lanes(lanes), block_ram)
        super().__init__(path, (path.codes, path.levels), SkidShell, table_words(lut))


def checked_lanes(lanes: int) -> int:
    return whole_number("lanes", lanes, 1, MAX_LANES)


def checked_lut(lut: Lut) -> Lut:
    if not isinstance(lut, Lut):
        raise InputError(f"the table must be a Lut, not {type(lut).__name__}")
    return lut


def expanded_bits(lut: Lut) -> int:
    """Linearized values can pass the raw range, and so can what an unused code decodes to."""
    return 16 if lut.linearizes else max(lut.bits, int(lut.inverse.max()).bit_length())


def _enclose(m: Module, core: IntegerRoot | PixelCore, result: Value) -> None:
    """Put a core's path into its shell, and the shell between its streams."""
    m.submodules.shell = shell = core.shell
    stops = isinstance(shell, SkidShell)
    m.submodules.path = EnableInserter(shell.advance)(core.path) if stops else core.path
    m.d.comb += [shell.result.eq(result), *shell.between(core.i, core.o)]
