"""One description of a core, from which come its gateware and its expected output."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from amaranth.hdl import Fragment
from amaranth.lib import wiring
from numpy.typing import ArrayLike, NDArray

from isonoise import DarkOffsets, DirectLookup, InputError, Lut, SqrtCurve
from isonoise.errors import Advice, Parameter
from isonoise.ljpeg import LosslessJpeg

from .buses import BUSES, Bus, bus_for
from .coder.coder import LjpegCoder, checked_coder_lanes
from .cores import (
    LOOKUPS,
    LutCompressor,
    LutExpander,
    PixelCore,
    SqrtCompressor,
    checked_lanes,
    checked_lut,
    expanded_bits,
)
from .links.chain import Chain
from .links.coder import ResizableCoder
from .links.offsets import OffsetSubtractor, offsets_of_line, stored_bits
from .links.padding import ZeroPadding
from .links.slots import ALIGNMENTS, SlotUnpacker, slot_shift
from .links.video import VideoInput
from .registers import table_crc, table_words
from .tag import TaggedCore
from .verilog.names import checked_name

__all__ = ["CoreConfig"]

CORES = ("lut", "sqrt", "expand")
CONTROLS = ("none", *BUSES)
PACKAGES = ("none", "vivado", "quartus")
INPUTS = ("axis", "video")
CODERS = ("none", "ljpeg")
VIDEO_PORTS = ("s_fval", "s_lval", "s_dval", "s_data", "overflow")


@dataclass(frozen=True)
class CoreConfig:
    """The parameters of `isonoise generate`.

    Attributes:
        lut: the table that the core holds, or starts with.
        core: "lut" for the table core, "sqrt" for the square-root core (Eq. 26), "expand" for
            codes back to levels.
        lanes: pixels a clock, 1 to 32.
        control: "axil" or "wishbone" for a reloadable core on that bus, "none" for a fixed table.
        name: the name of the Verilog module.
        bus_clock: whether the bus has a clock and a reset of its own.
        block_ram: few large memories, best on an iCE40, in place of many small and fast ones.
        tag: whether an output names the table that made each beat.
        package: "vivado" or "quartus" to describe the ports to that tool's IP catalogue.
        input: "axis" for AXI4-Stream Video, or "video" for a sensor's frame, line and data valid.
        slot: the bits in which each input pixel lies, if those are more than its own.
        align: "lsb" or "msb", the end of the slot that the pixel is at.
        offsets: dark offsets to subtract ahead of the table. They also give the width of a line.
        offset_bits: the width of a stored offset with its sign, in place of the default.
        coder: "ljpeg" to give a lossless JPEG file for each frame, in place of its codes.
        frame_size: the rows and columns of the coder's frames; with `control`, of the largest.
        bayer: whether the coder predicts each pixel from one of its own colour.
        lookup: how the table core finds a code: "search" for any table, or "direct" for one that
            fits `DirectLookup`.
    """

    lut: Lut
    core: str = "lut"
    lanes: int = 1
    control: str = "none"
    name: str = "isonoise"
    bus_clock: bool = False
    block_ram: bool = False
    tag: bool = False
    package: str = "none"
    input: str = "axis"
    slot: int | None = None
    align: str = "lsb"
    offsets: DarkOffsets | None = None
    offset_bits: int | None = None
    coder: str = "none"
    frame_size: tuple[int, int] | None = None
    bayer: bool = False
    lookup: str = "search"

    def __post_init__(self) -> None:
        checked_lut(self.lut)
        object.__setattr__(self, "lanes", checked_lanes(self.lanes))
        for field, choices in (
            ("core", CORES),
            ("control", CONTROLS),
            ("package", PACKAGES),
            ("input", INPUTS),
            ("align", ALIGNMENTS),
            ("coder", CODERS),
            ("lookup", LOOKUPS),
        ):
            if (value := getattr(self, field)) not in choices:
                raise InputError(f"{field} must be one of {', '.join(choices)}, not {value!r}")
        more_ports = ["m_table_crc"] if self.tag else []
        if self.bus:
            more_ports += [*self.bus.ports, self.bus.clock, self.bus.reset]
        if self.input == "video":
            more_ports += VIDEO_PORTS
        if self.coder != "none":
            more_ports.append("m_axis_tkeep")
        checked_name(self.name, more_ports)
        if self.core == "expand" and self.reloadable:
            raise InputError(
                "the expander has no registers", Advice("use ", Parameter("control", "none"))
            )
        if self.bus_clock and not self.reloadable:
            raise InputError(
                "a bus clock needs a bus", Advice("add ", Parameter("control", "axil"))
            )
        if self.core == "sqrt":
            SqrtCurve.from_lut(self.lut)
            if self.block_ram:
                raise InputError(
                    "the sqrt core has no memory", Advice("leave out ", Parameter("block_ram"))
                )
        if self.core == "expand" and self.lut.needs_float:
            raise InputError(
                "this table's linear values pass the expander's 16 bits", "decode on the host"
            )
        if self.lookup == "direct":
            if self.core != "lut":
                raise InputError(
                    f"only the lut core has a direct lookup, not the {self.core} core",
                    Advice("leave out ", Parameter("lookup")),
                )
            DirectLookup(self.lut.bits, self.lut.out_bits).cells(self.lut)
        self._check_links()
        self._check_coder()

    def _check_links(self) -> None:
        if self.slot is not None:
            slot_shift(self.input_bits, self.slot, self.align)
            object.__setattr__(self, "slot", int(self.slot))
        elif self.align != "lsb":
            raise InputError("an alignment needs a slot", Advice("add ", Parameter("slot", 16)))
        if self.offsets is not None:
            if self.core == "expand":
                raise InputError(
                    "the expander takes no offsets", Advice("leave out ", Parameter("offsets"))
                )
            stored_bits(self.offsets, self.lut.bits, self.reloadable, self.offset_bits)
        elif self.offset_bits is not None:
            raise InputError(
                "there are no offsets to give a width", Advice("add ", Parameter("offsets"))
            )

    def _check_coder(self) -> None:
        if self.coder == "none":
            if self.frame_size is not None or self.bayer:
                unused = "Bayer colours" if self.bayer else "a frame size"
                raise InputError(
                    f"only a coder has a use for {unused}",
                    Advice("add ", Parameter("coder", "ljpeg")),
                )
            return
        if self.core == "expand":
            raise InputError(
                "the expander takes no coder", Advice("leave out ", Parameter("coder"))
            )
        checked_coder_lanes(self.lanes)
        if self.jpeg is None:
            raise InputError(
                "the coder needs the rows and columns of a frame",
                Advice("add ", Parameter("frame_size")),
            )
        object.__setattr__(self, "frame_size", self.jpeg.frame_size)
        if self.width not in (None, columns := self.jpeg.frame_size[1]):
            raise InputError(
                f"the offsets are for {self.width} columns, but the frame size has {columns}"
            )

    def component(self) -> wiring.Component:
        """A new Amaranth component: the `Chain` of the links that were asked for.

        It has the streams `i` and `o`, and `bus` and `table_crc` if asked. With a video input,
        `fval`, `lval`, `dval`, `data` and `overflow` take the place of `i`. With a coder, `o` is in
        `file_layout`, and `file_crc` takes the place of `table_crc`.
        """
        lanes, links = self.lanes, dict[str, wiring.Component]()
        if self.input == "video":
            links["video"] = VideoInput(self.slot_bits, lanes, self.reloadable)
        if self.slot_bits != self.input_bits:
            links["slots"] = SlotUnpacker(
                self.input_bits, lanes, slot=self.slot_bits, align=self.align
            )
        if self.offsets is not None:
            links["offsets"] = OffsetSubtractor(
                self.offsets,
                self.lut.bits,
                lanes,
                self.reloadable,
                saturation=self.lut.saturation,
                offset_bits=self.offset_bits,
            )
        core = self._table_stage()
        # A coder asks the table for its CRC only if that can change.
        is_tagged = self.reloadable if self.jpeg else self.tag
        links["table"] = TaggedCore(core) if is_tagged else core
        if self.jpeg:
            options = {"reloadable": self.reloadable, "framed": self.input == "video"}
            coder = LjpegCoder(self.jpeg, lanes, self.table_crc, tag=self.tag, **options)
            links["coder"] = ResizableCoder(coder) if self.reloadable else coder
        elif self.width is not None and self.width % lanes:
            links["padding"] = ZeroPadding(self.output_bits, lanes, self.width)
        return Chain(**links) if len(links) > 1 else links["table"]

    def _table_stage(self) -> PixelCore:
        if self.core == "expand":
            return LutExpander(self.lut, self.lanes, block_ram=self.block_ram)
        if self.core == "sqrt":
            return SqrtCompressor(SqrtCurve.from_lut(self.lut), self.lanes, self.reloadable)
        return LutCompressor(
            self.lut, self.lanes, self.reloadable, block_ram=self.block_ram, lookup=self.lookup
        )

    def expected(self, pixels: ArrayLike) -> NDArray[Any]:
        """What the model says that the core gives for `pixels`, ahead of any coder.

        With offsets, the last two axes are rows and columns, of any number.
        """
        pixels = self.corrected(pixels)
        result = self.lut.decode(pixels) if self.core == "expand" else self.lut.encode(pixels)
        columns = np.atleast_1d(result).shape[-1]
        if (width := self.width) and width < columns <= width + -width % self.lanes:
            result[..., width:] = 0
        return result

    def corrected(self, pixels: ArrayLike) -> NDArray[Any]:
        """What the table gets for `pixels`: the same, less any offsets."""
        if self.offsets is None:
            return np.asarray(pixels)
        fitted = offsets_of_line(self.offsets, np.atleast_1d(pixels).shape[-1])
        return fitted.subtract(pixels, self.lut.bits, self.lut.saturation)

    @cached_property
    def jpeg(self) -> LosslessJpeg | None:
        """The model of the coder, if there is one."""
        if self.frame_size is None:
            return None
        return LosslessJpeg(self.lut.out_bits, self.frame_size, bool(self.bayer))

    @property
    def width(self) -> int | None:
        """The pixels in a line, if the core knows them. It then zeroes the padding lanes."""
        return None if self.offsets is None else self.offsets.columns

    @property
    def offset_range(self) -> tuple[int, int] | None:
        """The lowest and the highest offset that the built core can hold."""
        if self.offsets is None:
            return None
        bits = stored_bits(self.offsets, self.lut.bits, self.reloadable, self.offset_bits)
        return -(2 ** (bits - 1)), 2 ** (bits - 1) - 1

    @property
    def reloadable(self) -> bool:
        return self.control != "none"

    @property
    def bus(self) -> Bus | None:
        """The bus that `control` names."""
        return bus_for(self.control, self.package)

    @cached_property
    def table_crc(self) -> int:
        """The name of `lut` in ACTIVE_CRC and in the tag. An expander uses the table core's."""
        return table_crc(table_words(self.lut, "sqrt" if self.core == "sqrt" else "lut"))

    @property
    def input_bits(self) -> int:
        """Bits in a pixel that goes in."""
        return self.lut.out_bits if self.core == "expand" else self.lut.bits

    @property
    def slot_bits(self) -> int:
        """Bits that each pixel takes up at the input."""
        return self.input_bits if self.slot is None else self.slot

    @property
    def output_bits(self) -> int:
        """Bits in a pixel that comes out."""
        return expanded_bits(self.lut) if self.core == "expand" else self.lut.out_bits

    @cached_property
    def latency(self) -> int:
        """Clocks from a beat's input handshake to its output handshake, if the sink is ready.

        With a coder it is only a guide, as a word of the file waits until it is full.
        """
        core = self.component()
        Fragment.get(core, None)  # Amaranth warns of every component that is never elaborated
        return core.latency
