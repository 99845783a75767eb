"""The register map, described once. The decoder, the manual and the C header derive from it."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

from isonoise import InputError, Lut, SqrtCurve

__all__ = [
    "ACTIVE_CRC",
    "ADDRESS_BITS",
    "CLIPPED_HIGH",
    "CLIPPED_LOW",
    "COMMAND",
    "CONFIG",
    "CORE_KINDS",
    "EXPECTED_CRC",
    "FIRST_FRAME",
    "FRAMES",
    "FRAME_SIZE",
    "ID",
    "MAX_FRAME_SIZE",
    "OFFSET_BEGIN",
    "OFFSET_COMMIT",
    "OFFSET_CONFIG",
    "OFFSET_CRC",
    "OFFSET_DATA",
    "OFFSET_STATUS",
    "OVERFLOWS",
    "PADDING",
    "REGISTERS",
    "STAGED_CRC",
    "STATUS",
    "TABLE",
    "TABLE_WORDS",
    "VERSION",
    "Field",
    "Register",
    "table_crc",
    "table_words",
]

ADDRESS_BITS = 16
CORE_KINDS = {"lut": 0, "sqrt": 1}
NO_ANSWER = 0xFFFFFFFF  # the data of a read that the core, without its clock, did not answer


@dataclass(frozen=True)
class Field:
    """Some bits of a register."""

    name: str
    shift: int
    width: int
    doc: str

    @property
    def mask(self) -> int:
        return (2**self.width - 1) << self.shift


@dataclass(frozen=True)
class Register:
    """A 32-bit register at a byte `offset`, with `access` "r", "w" or "rw".

    `constant` is its value, if that is the same in every core. Bits in no field read as 0.
    """

    name: str
    offset: int
    access: str
    doc: str
    fields: tuple[Field, ...] = ()
    constant: int | None = None

    def __getitem__(self, name: str) -> Field:
        return {field.name: field for field in self.fields}[name]

    def pack(self, **values: int) -> int:
        """The word with these fields set."""
        for name, value in values.items():
            if not 0 <= value < 2 ** self[name].width:
                raise InputError(f"{value} does not fit {self.name}.{name}")
        return sum(value << self[name].shift for name, value in values.items())

    def unpack(self, word: int) -> dict[str, int]:
        """The value of each field in `word`."""
        return {field.name: (word & field.mask) >> field.shift for field in self.fields}


ID = Register("ID", 0x00, "r", 'The letters "ISON".', constant=0x49534F4E)
VERSION = Register("VERSION", 0x04, "r", "The version of this register map.", constant=1)
CONFIG = Register(
    "CONFIG",
    0x08,
    "r",
    "The parameters that the core was generated with.",
    (
        Field("BITS", 0, 8, "Bits in a level."),
        Field("OUT_BITS", 8, 8, "Bits in a code."),
        Field("LANES", 16, 8, "Pixels in a beat."),
        Field("FRAC_BITS", 24, 4, "Fractional bits of the root; 0 in the LUT core."),
        Field("CORE", 28, 4, "0 for the LUT core, 1 for the square-root core."),
    ),
)
TABLE_WORDS = Register("TABLE_WORDS", 0x0C, "r", "The number of words in TABLE.")
COMMAND = Register(
    "COMMAND",
    0x10,
    "w",
    "Write 1 to one bit to act.",
    (
        Field("COMMIT", 0, 1, "Check TABLE and, if it passes, use it from the next frame on."),
        Field("CHECK", 1, 1, "Check TABLE, but do not use it."),
        Field("CANCEL", 2, 1, "Stop a check, or withdraw a table that still waits for its frame."),
        Field("SAMPLE", 3, 1, "Show the counts of the unfinished frame in the clip counters."),
    ),
)
STATUS = Register(
    "STATUS",
    0x14,
    "r",
    "The state of the last COMMIT or CHECK. The next one clears the errors.",
    (
        Field("BUSY", 0, 1, "A table is being checked, waits, or is being swapped in."),
        Field("CHECKING", 1, 1, "The check is running."),
        Field("PENDING", 2, 1, "The table has passed and waits for a start of frame."),
        Field("CRC_ERROR", 3, 1, "Refused: the CRC of TABLE is not EXPECTED_CRC."),
        Field("ORDER_ERROR", 4, 1, "Refused: the table is not monotone, or FIT_ERROR is set."),
        Field("DROPPED", 5, 1, "A COMMIT, CHECK or write to TABLE or EXPECTED_CRC met BUSY."),
        Field("FIT_ERROR", 6, 1, "Refused: the table is monotone, but too steep for its cells."),
    ),
)
EXPECTED_CRC = Register("EXPECTED_CRC", 0x18, "rw", "The CRC-32 that TABLE must have.")
STAGED_CRC = Register("STAGED_CRC", 0x1C, "r", "The CRC-32 that the last finished check found.")
ACTIVE_CRC = Register("ACTIVE_CRC", 0x20, "r", "The CRC-32 of the table in use.")
FRAMES = Register(
    "FRAMES",
    0x24,
    "r",
    "Steps in the clock in which a start of frame updates the clip counters.",
    (Field("COUNT", 0, 16, "Frames begun since reset, modulo 65,536."),),
)
CLIPPED_LOW = Register(
    "CLIPPED_LOW", 0x28, "r", "Pixels of the last frame that lay below the low clip limit."
)
CLIPPED_HIGH = Register(
    "CLIPPED_HIGH", 0x2C, "r", "Pixels of the last frame that lay above the high clip limit."
)
PADDING = Register(
    "PADDING",
    0x30,
    "rw",
    "Keeps the padding at the end of each line out of the clip counters.",
    (
        Field("LANES", 0, 4, "Unused lanes in the last beat of a line: -width modulo the lanes."),
        Field("LANES_HIGH", 4, 1, "The fifth bit of that number, in a core of over 16 lanes."),
        Field("PROBE_CODER", 28, 1, "Reads back in a core with FRAME_SIZE."),
        Field("PROBE_OFFSETS", 29, 1, "Reads back in a core with the OFFSET registers."),
        Field("PROBE_VIDEO", 30, 1, "Reads back in a core with OVERFLOWS."),
        Field("PROBE", 31, 1, "Does nothing but read back. A core without FIRST_FRAME gives 0."),
    ),
)
FIRST_FRAME = Register(
    "FIRST_FRAME",
    0x34,
    "r",
    "The first frame that used the active table.",
    (Field("NUMBER", 0, 16, "Frames are numbered from 0 at reset, modulo 65,536."),),
)
TABLE = Register(
    "TABLE",
    0x8000,
    "rw",
    "The staged table: TABLE_WORDS registers, four bytes apart.",
    (Field("WORD", 0, 16, "One word of the table."),),
)

OVERFLOWS = Register(
    "OVERFLOWS",
    0x38,
    "rw",
    "With `--input video`: the frames that lost beats to a stalled sink.",
    (
        Field("COUNT", 0, 16, "Frames cut or dropped since reset, modulo 65,536. Read only."),
        Field("FLAG", 16, 1, "The output `overflow`. Write 1 to clear it."),
    ),
)
OFFSET_CONFIG = Register(
    "OFFSET_CONFIG",
    0x40,
    "r",
    "With `--offsets`, as are the next five: which dark offsets the core takes.",
    (
        Field("COLUMNS", 0, 16, "Offsets for each row parity."),
        Field("BITS", 16, 5, "Bits in an offset, with its sign."),
    ),
)
OFFSET_STATUS = Register(
    "OFFSET_STATUS",
    0x44,
    "r",
    "The state of the last load of offsets.",
    (
        Field("PENDING", 0, 1, "The offsets have passed and wait for a start of frame."),
        Field("REFUSED", 1, 1, "The last commit found another number of offsets, or another CRC."),
        Field("FIRST_FRAME", 16, 16, "The first frame that used the active offsets."),
    ),
)
OFFSET_BEGIN = Register(
    "OFFSET_BEGIN", 0x48, "w", "Any write withdraws pending offsets and begins a load."
)
OFFSET_DATA = Register(
    "OFFSET_DATA",
    0x4C,
    "w",
    "Takes the next offset: those of the even rows from the left, then those of the odd rows.",
    (Field("OFFSET", 0, 16, "In two's complement."),),
)
OFFSET_COMMIT = Register(
    "OFFSET_COMMIT", 0x50, "w", "Write the offsets' CRC-32 to use them from the next frame on."
)
OFFSET_CRC = Register("OFFSET_CRC", 0x54, "r", "The CRC-32 of the offsets in use.")
_SIDES = (Field("COLUMNS", 0, 16, "Pixels in a line."), Field("ROWS", 16, 16, "Lines in a frame."))
FRAME_SIZE = Register(
    "FRAME_SIZE",
    0x60,
    "rw",
    "With `--coder`: the size of the frames that begin from now on. It ignores a size with a 0, "
    "one over MAX_FRAME_SIZE, and odd columns with `--bayer`.",
    _SIDES,
)
MAX_FRAME_SIZE = Register(
    "MAX_FRAME_SIZE", 0x64, "r", "With `--coder`: the size that the core was made for.", _SIDES
)

# Each link of the chain has its own. `REGISTERS` are the table's, and so in every reloadable core.
VIDEO_REGISTERS = (OVERFLOWS,)
CODER_REGISTERS = (FRAME_SIZE, MAX_FRAME_SIZE)
OFFSET_REGISTERS = (
    OFFSET_CONFIG,
    OFFSET_STATUS,
    OFFSET_BEGIN,
    OFFSET_DATA,
    OFFSET_COMMIT,
    OFFSET_CRC,
)
REGISTERS = (
    ID,
    VERSION,
    CONFIG,
    TABLE_WORDS,
    COMMAND,
    STATUS,
    EXPECTED_CRC,
    STAGED_CRC,
    ACTIVE_CRC,
    FRAMES,
    CLIPPED_LOW,
    CLIPPED_HIGH,
    PADDING,
    FIRST_FRAME,
    TABLE,
)


def whole_map() -> list[Register]:
    """The registers of all links, by address."""
    links = (*VIDEO_REGISTERS, *OFFSET_REGISTERS, *CODER_REGISTERS)
    return sorted((*REGISTERS, *links), key=lambda entry: entry.offset)


def table_words(lut: Lut, core: str = "lut") -> list[int]:
    """The words that firmware writes to TABLE to load `lut` into a core of this kind.

    "lut": the top code, the first level of each code from 1 to 2**out_bits - 1 (the highest level
    for those past the top code), and the low and high clip limit.
    "sqrt": the offset, b, and the two clip limits.
    """
    if core == "lut":
        thresholds = lut.edges[1:-1].clip(max=2**lut.bits - 1)
        return [lut.top_code, *thresholds.tolist(), *lut.level_range]
    if core == "sqrt":
        curve = SqrtCurve.from_lut(lut)
        return [curve.offset, curve.b, *lut.level_range]
    raise InputError(f"only the lut and sqrt cores take a table at run time, not {core!r}")


def table_crc(words: Sequence[int]) -> int:
    """The CRC-32 of zlib and Ethernet over `words`, each as two bytes, low byte first."""
    if not all(0 <= word < 2**16 for word in words):
        raise InputError("the words of a table must be from 0 to 65535")
    return zlib.crc32(struct.pack(f"<{len(words)}H", *words))
