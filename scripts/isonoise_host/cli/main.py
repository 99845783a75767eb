"""Picks the command, imports only that one, and turns expected failures into one line."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, NoReturn

# Heading -> command -> (module with `add_arguments` and `run`, summary).
COMMANDS = {
    "start here": {
        "demo": ("demo", "run the whole path, from camera figures to a bitstream"),
    },
    "tables": {
        "lut": ("tables.lut", "make a table from a camera's gain, dark noise and dark level"),
        "export": ("tables.export", "write a table as a ROM file"),
        "import": ("tables.import_", "read a table made elsewhere into a LUT file"),
        "load": ("tables.load", "put a table into a board or a camera"),
    },
    "gateware": {
        "generate": ("gateware.generate", "write a core as Verilog"),
        "simulate": ("gateware.simulate", "send a frame through the RTL and check it"),
        "build": ("gateware.build", "place and route a core for a board"),
        "driver": ("gateware.driver", "write the C driver for a reloadable core"),
    },
    "the reference camera": {
        "camera": ("cameras.camera", "run it in a simulator, with your frames as its sensor"),
        "record": ("recordings.record", "receive its frames into a recording"),
    },
    "your camera": {
        "measure": ("cameras.measure", "find its parameters from EMVA 1288 flats and darks"),
        "estimate": ("cameras.estimate", "find its noise model from ordinary images"),
        "linearize": ("cameras.linearize", "find its linearity correction from an exposure sweep"),
        "verify": ("cameras.verify", "show what a table does to its signal"),
    },
    "recordings": {
        "encode": ("recordings.encode", "compress images into files that carry their table"),
        "decode": ("recordings.decode", "turn codes back into linear values"),
        "info": ("recordings.info", "describe any isonoise file"),
    },
    "image quality": {
        "lab": ("lab", "measure resolution and texture on the NoiseLab chart"),
    },
}


class Parser(argparse.ArgumentParser):
    """Reports a wrong argument in one line, like any other bad input."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"isonoise: error: {_one_line(message)} (see {self.prog} --help)\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Also notes each argument's default, for `flags`. A tool's own parser has run before."""
        self._read_numbers_as_typed()
        parsed, rest = super().parse_known_args(args, namespace)
        defaults = {name: self.get_default(name) for name in vars(parsed)}
        parsed.defaults = defaults | getattr(parsed, "defaults", {})
        return parsed, rest

    def _read_numbers_as_typed(self) -> None:
        """Lets every number have a decimal comma, and the unit that its metavar names."""
        for action in self._actions:
            if action.type is int or action.type is float:
                from .numbers import UNITS, number  # late: `isonoise --help` needs no numpy

                action.type = number(action.type, UNITS.get(str(action.metavar), ""))


class _Terminated(KeyboardInterrupt):
    """A signal other than Ctrl-C's, which unwinds the stack and so cleans up in the same way."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    is_process, argv = argv is None, list(sys.argv[1:] if argv is None else argv)
    if not argv or not any(argv[0] in group for group in COMMANDS.values()):
        _answer_without_command(argv)
    try:
        with _ending_cleanly():
            return _run(argv)
    except BrokenPipeError:  # as in `isonoise info FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except KeyboardInterrupt as stop:
        print("isonoise: interrupted", file=sys.stderr, flush=True)
        status = 128 + (stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT)
        if is_process and threading.active_count() > 1:
            # All is cleaned up. But a signal that lands while a thread starts leaves that thread
            # stuck on a lock, and Python would wait for it for ever.
            os._exit(status)
        return status
    except Exception as error:
        if os.environ.get("ISONOISE_TRACEBACK") or (line := _expected(error)) is None:
            raise
        print(f"isonoise: error: {_one_line(line)}", file=sys.stderr)
        return 1


def _run(argv: list[str]) -> int:
    from .flags import typed_flags
    from .output import library_notes, warn

    module_name, summary = next(group[argv[0]] for group in COMMANDS.values() if argv[0] in group)
    module = import_module(f".{module_name}", __package__)
    # Without abbreviations, a new flag can never break a script that shortened an old one.
    parser = Parser(prog=f"isonoise {argv[0]}", description=summary, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    module.add_arguments(parser)
    args = parser.parse_args(argv[1:])
    args.typed, args.idle = typed_flags(argv), {}
    with library_notes():
        status = module.run(args) or 0
    sys.stdout.flush()
    for warning in args.idle.values():
        warn(warning)
    return status


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    def terminate(number: int, frame: object) -> None:
        raise _Terminated(number)

    with ExitStack() as restore:
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            is_free = number and signal.getsignal(number) == signal.SIG_DFL  # nohup ignores one
            if number and is_free and threading.current_thread() is threading.main_thread():
                restore.callback(signal.signal, number, signal.signal(number, terminate))
        yield


def _expected(error: Exception) -> str | None:
    """The line for a failure that the user can act on. Anything else is a fault of ours."""
    try:
        from isonoise import IsonoiseError
        from isonoise.errors import raise_if_exhausted

        from ..wording import describe_failure
    except (ImportError, MemoryError, OSError, SystemError):
        # Not even numpy loads.
        is_short = isinstance(error, MemoryError) or "failed to map" in str(error)
        return "out of memory: free some, or raise the limit" if is_short else None
    try:
        raise_if_exhausted(error)
    except (MemoryError, OSError) as shortage:
        return describe_failure(shortage)
    is_expected = isinstance(error, ValueError | OSError | IsonoiseError)
    return describe_failure(error) if is_expected else None


def _answer_without_command(argv: list[str]) -> NoReturn:
    listing = "\n\n".join(
        f"{heading}:\n" + "\n".join(f"  {name:<11}{text}" for name, (_, text) in group.items())
        for heading, group in COMMANDS.items()
    )
    parser = Parser(
        prog="isonoise",
        usage="isonoise COMMAND [--help] [--json] ...",
        description="Fit 16-bit pixels into 8 bits by making the noise equal at every level.",
        epilog=listing,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    if parser.parse_known_args(argv[:1])[0].version:
        from importlib.metadata import version

        print(f"isonoise {version('isonoise')}")
    elif argv:
        parser.error(f"{argv[0]!r} is not a command; the command comes first")
    else:
        parser.print_help()
    parser.exit()


def _one_line(message: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in message).split())
