"""What commands print: the result on standard output, everything else on standard error."""

import argparse
import json
import logging
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from isonoise.errors import Advice

from ..wording import with_flags


def show(
    args: argparse.Namespace, result: Mapping[str, Any], rows: Iterable[tuple[str, object]]
) -> None:
    """Print `result` as one JSON object under `--json`, and else `rows` as an aligned list."""
    if args.json:
        print(json.dumps(_plain(result)), flush=True)
    else:
        print_rows(rows)


def describe_columns(columns: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """Which columns of a typed table were used for what, for `--json` and as a row."""
    used = ", ".join(f"{role} from {column}" for role, column in columns.items())
    result = {"columns": {role: column._asdict() for role, column in columns.items()}}
    return result, [("columns", used)] if columns else []


def print_rows(rows: Iterable[tuple[str, object]]) -> None:
    rows = list(rows)
    width = max((len(label) for label, _ in rows), default=0)
    for label, value in rows:
        print(_printable(f"{label:<{width}}  {value}".rstrip()), flush=True)


def print_table(lines: Iterable[Iterable[str | None]]) -> None:
    """A blank line, then a table: labels on the left, figures flush right, and a dash for None."""
    cells = [["-" if cell is None else cell for cell in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)][1:]
    print()
    print_rows((label, "  ".join(map(str.rjust, rest, widths))) for label, *rest in cells)


def warn(message: str) -> None:
    note(Advice("warning: ", message))


def note(message: str) -> None:
    clear = "\r\033[K" if sys.stderr.isatty() else ""  # the line may hold a progress bar
    print(clear + _printable(f"isonoise: {with_flags(message)}"), file=sys.stderr, flush=True)


@contextmanager
def library_notes() -> Iterator[None]:
    """Print once what our packages log, such as that a tool compiles itself."""

    said = set()

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (text := record.getMessage()) not in said:
                said.add(text)
                note(text)

    notes = Notes(logging.WARNING)
    with ExitStack() as restore:
        for logger in map(logging.getLogger, ("isonoise_hdl", "isonoise_host")):
            logger.addHandler(notes)
            restore.callback(logger.removeHandler, notes)
        yield


def _printable(text: str) -> str:
    """Names come from files. Keep their control characters away from the terminal."""
    text = "".join(c if c.isprintable() else " " for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _plain(value: Any) -> Any:
    """Strict JSON: numpy values become Python's, paths text, and NaN null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str):
        return with_flags(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
