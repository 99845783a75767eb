"""The driver's files: fixed C that knows registers only by name, and the headers made for it."""

import re
import textwrap
from importlib.resources import files

from isonoise import DarkOffsets, InputError, Lut, SqrtCurve
from isonoise_hdl import registers

__all__ = ["driver_files", "offsets_header", "table_header"]

_SUFFIXES = (".c", ".h")
_ACCESS = {"r": "read only", "w": "write only", "rw": "read and write"}


def driver_files() -> dict[str, str]:
    """The name and text of each source file. They are the same for every core and table."""
    folder = files("isonoise_boards") / "firmware"
    sources = [file for file in folder.iterdir() if file.name[-2:] in _SUFFIXES]
    fixed = {file.name: file.read_text(encoding="utf-8") for file in sources}
    return dict(sorted({**fixed, "isonoise_regs.h": _register_header()}.items()))


def table_header(lut: Lut, name: str, core: str = "lut") -> str:
    """A C header that defines `lut` as the constant `isonoise_table` called `<name>_table`."""
    _check_name(name)
    words = registers.table_words(lut, core)
    frac_bits = SqrtCurve.from_lut(lut).frac_bits if core == "sqrt" else 0
    return _header(
        f"{name}_table.h",
        f"A table for isonoise_swap. Its LUT file has the checksum {lut.checksum}.",
        '"isonoise.h"',
        [
            f"static const uint16_t {name}_words[{len(words)}] = {{",
            *_rows(words),
            "};",
            "",
            f"static const isonoise_table {name}_table = {{",
            f"    {{ISONOISE_CORE_{core.upper()}, {lut.bits}, {lut.out_bits}, {frac_bits}}},",
            f"    {len(words)},",
            f"    {name}_words,",
            f"    {_word(registers.table_crc(words))},",
            "};",
        ],
    )


def offsets_header(offsets: DarkOffsets, name: str) -> str:
    """A C header that defines `offsets` as the constant `isonoise_offsets` `<name>_offsets`."""
    _check_name(name)
    return _header(
        f"{name}_offsets.h",
        "Dark offsets for isonoise_swap_offsets.",
        '"isonoise.h"',
        [
            f"static const int16_t {name}_values[{2 * offsets.columns}] = {{",
            *_rows([*offsets.even_rows, *offsets.odd_rows]),
            "};",
            "",
            f"static const isonoise_offsets {name}_offsets = {{",
            f"    {offsets.columns},",
            f"    {name}_values,",
            f"    {_word(int(offsets.checksum, 16))},",
            "};",
        ],
    )


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name.lower() == "isonoise":
        raise InputError(
            f"{name!r} cannot name a table in C",
            "use letters, digits and _, a letter first, and not 'isonoise'",
        )


def _rows(numbers: list[int]) -> list[str]:
    return [
        "    " + " ".join(f"{number:5}," for number in numbers[start : start + 12])
        for start in range(0, len(numbers), 12)
    ]


def _register_header() -> str:
    lines = [
        _define(f"CORE_{kind.upper()}", f"{number}u")
        for kind, number in registers.CORE_KINDS.items()
    ]
    lines += ["", *_comment("What a read gives, with a bus error, while the core has no clock.")]
    lines.append(_define("NO_ANSWER", _word(registers.NO_ANSWER)))
    for register in registers.whole_map():
        lines += ["", *_comment(f"{register.name}, {_ACCESS[register.access]}. {register.doc}")]
        lines.append(_define(f"REG_{register.name}", f"UINT32_C(0x{register.offset:04X})"))
        if register.constant is not None:
            lines.append(_define(f"{register.name}_VALUE", _word(register.constant)))
        for field in register.fields:
            lines += _comment(field.doc)
            lines.append(_define(f"{register.name}_{field.name}_SHIFT", str(field.shift)))
            lines.append(_define(f"{register.name}_{field.name}_MASK", _word(field.mask)))
    about = "The registers of a reloadable isonoise core: 32 bits each, at offsets in bytes."
    return _header("isonoise_regs.h", about, "<stdint.h>", lines)


def _header(file_name: str, about: str, include: str, body: list[str]) -> str:
    guard = file_name.upper().replace(".", "_")
    opening = [f"/* {about}", " * Written by `isonoise driver`; do not edit. */"]
    opening += [f"#ifndef {guard}", f"#define {guard}", "", f"#include {include}", ""]
    return "\n".join([*opening, *body, "", "#endif", ""])


def _comment(text: str) -> list[str]:
    return textwrap.wrap(f"/* {text} */", 100, subsequent_indent=" * ")


def _define(name: str, value: str) -> str:
    return f"#define ISONOISE_{name:<27} {value}"


def _word(value: int) -> str:
    return f"UINT32_C(0x{value:08X})"
