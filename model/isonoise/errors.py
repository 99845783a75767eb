"""Expected failures, as data: what is wrong, where, and what to do about it.

    raise InputError(
        f"the data has {found} bits", Advice("make the table with ", Parameter("bits", found))
    )

Python prints "the data has 12 bits: make the table with bits=12", and the command line prints
"... with --bits 12". No code reads or edits a message.
"""

import errno
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

__all__ = ["InputError", "IsonoiseError", "MissingExtraError"]

# How C libraries, the dynamic loader and other programs say that memory or disk has run out.
_NO_MEMORY = re.compile(
    r"MemoryError|bad_alloc|out of memory|(not enough|insufficient) memory|memory exhausted"
    r"|cannot allocate|allocation (of .* )?(failed|error)|failed to (allocate|map segment|reserve)"
    r"|cannot map zero-fill|mmap failed|can't start new thread|failed to spawn thread"
    r"|Z_MEM_ERROR|Error -4 while|alloc\w*'? returned 'NULL",
    re.IGNORECASE,
)
NO_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Parameter(NamedTuple):
    """An argument that a message names, with the value to give it, if there is one.

    `in_python` names what does the same in Python, where that is no argument.
    """

    name: str
    value: object = None
    in_python: str = ""

    def __str__(self) -> str:
        argument = self.name if self.value is None else f"{self.name}={self.value!r}"
        return self.in_python or argument


class Advice(str):
    """Text that names parameters. It spells them as in Python, and `spelled` in any other way."""

    parts: tuple[str | Parameter, ...]

    def __new__(cls, *parts: str | Parameter) -> Self:
        advice = super().__new__(cls, "".join(map(str, parts)))
        advice.parts = parts
        return advice

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts


def counted(count: int, noun: str) -> str:
    """Such as "1 frame" and "1,200 frames"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spelled(text: str | Parameter, spell: Callable[[Parameter], str]) -> str:
    """`text` with `spell(parameter)` for each parameter that it names."""
    if isinstance(text, Advice):
        return "".join(spelled(part, spell) for part in text.parts)
    return spell(text) if isinstance(text, Parameter) else str(text)


class _Failure(Exception):
    def __init__(self, cause: str = "", fix: str = "", *, place: object = None) -> None:
        self.cause, self.fix = cause, fix
        self.places: tuple[str, ...] = () if place is None else (str(place),)
        super().__init__(str(self))

    @property
    def message(self) -> Advice:
        """One line: the places, the cause and the fix."""
        parts = [*(f"{place}: " for place in self.places), self.cause]
        if self.fix:
            parts += ["; " if ": " in str(self.cause) else ": ", self.fix]
        return Advice(*parts)

    def __str__(self) -> str:
        return "".join(self.message)


class InputError(_Failure, ValueError):
    """A value or a file that cannot be used.

    Attributes:
        cause: what is wrong.
        fix: what to do about it. It is empty if the cause says that too.
        places: where it is wrong, from the file down to the line.
    """


class IsonoiseError(_Failure):
    """A failure outside the input, such as a missing tool, with the attributes of `InputError`."""


class MissingExtraError(IsonoiseError, ImportError):
    """An optional library is not installed."""


class NotMeasurableError(InputError):
    """The data is valid, but holds too little for one figure. Others may still be found."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Name `place`, such as a file or a line, in any `ValueError` from the block."""
    try:
        yield
    except InputError as error:
        error.places = (str(place), *error.places)
        raise
    except ValueError as error:  # a library's
        raise InputError(str(error), place=place) from error


def raise_if_exhausted(failure: BaseException | str) -> None:
    """Raise `MemoryError` or `OSError` if a library's error or a tool's log shows that cause.

    Call it before blaming a file or an installation.
    """
    if isinstance(failure, BaseException):
        if isinstance(failure, MemoryError) or getattr(failure, "errno", None) in NO_DISK:
            raise failure
        if getattr(failure, "errno", None) == errno.ENOMEM:
            raise MemoryError
        if isinstance(failure, _Failure) or getattr(failure, "filename", None):
            return  # their text holds the user's own names
        if earlier := failure.__cause__ or failure.__context__:
            raise_if_exhausted(earlier)
    if _NO_MEMORY.search(str(failure)):
        raise MemoryError
    for number in NO_DISK:
        if os.strerror(number) in str(failure):
            raise OSError(number, os.strerror(number))
