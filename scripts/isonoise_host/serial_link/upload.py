"""Put a table into a board."""

import os
from dataclasses import dataclass

import numpy as np

from isonoise import DirectLookup, Lut
from isonoise.errors import Advice, Parameter
from isonoise_boards.link.packets import DEFAULT_BAUD
from isonoise_hdl import registers

from .board import Board
from .connection import LinkError, connect

__all__ = ["Upload", "load_serial"]


@dataclass(frozen=True)
class Upload:
    """A table that is now in use.

    Attributes:
        port: the serial device.
        core: the kind of core in the board, "lut" or "sqrt".
        crc: the table's CRC, as read from the core's ACTIVE_CRC.
        previous_crc: that of the table before it.
        retries: how many packets had to be sent again.
    """

    port: str
    core: str
    crc: int
    previous_crc: int
    retries: int


def load_serial(
    lut: Lut,
    port: str | os.PathLike[str],
    baud: int = DEFAULT_BAUD,
    *,
    timeout: float | None = None,
) -> Upload:
    """Upload `lut` to the board on the serial device `port`, read it back, and commit it.

    `timeout` is the wait for one reply in seconds; by default it follows from `baud`. The table
    lasts until the board is programmed again or loses power.

    Raises:
        LinkError: with a message that also says which table is in use.
    """
    with connect(port, baud, timeout) as connection:
        outcome = "the old table stays active"
        try:
            board = Board(connection)
            if not board.identity.reloadable:
                raise LinkError(
                    "the board's table is fixed",
                    Advice("build a lut or sqrt core with ", Parameter("control", "axil")),
                )
            board.check_fits(lut)
            previous_crc = board.settle()
            words = registers.table_words(lut, board.identity.core)
            _stage_and_commit(board, lut, words)

            # A core swaps tables only at a start of frame, so give it a frame of one pixel.
            outcome = "either the old or the new table is active, whole; load again to be sure"
            board.convert_line(np.zeros(1, np.uint16), starts_frame=True)
            board.wait_while("BUSY")
            crc = board.read(registers.ACTIVE_CRC)
            if crc != registers.table_crc(words):
                outcome = f"the table with CRC {crc:08x} is active"
                raise LinkError("the board lost the new table, as after a reset", "load again")
        except LinkError as error:
            raise LinkError(Advice(error.cause, f" ({outcome})"), error.fix) from error
        return Upload(os.fspath(port), board.identity.core, crc, previous_crc, connection.retries)


def _stage_and_commit(board: Board, lut: Lut, words: list[int]) -> None:
    board.write_words(registers.TABLE, words)
    board.write_words(registers.EXPECTED_CRC, [registers.table_crc(words)])
    if board.read_words(registers.TABLE, len(words)) != words:
        raise LinkError("the table reads back wrong from the board", "load again")
    board.command("COMMIT")
    status = board.wait_while("CHECKING")
    if status["FIT_ERROR"] and not status["CRC_ERROR"]:
        reason = DirectLookup(lut.bits, lut.out_bits).misfit(lut) or "it is too steep"
        raise LinkError(
            f"the table does not fit the board's direct lookup: {reason}",
            Advice("build the board with ", Parameter("lookup", "search")),
        )
    if errors := [name for name in ("CRC_ERROR", "ORDER_ERROR") if status[name]]:
        raise LinkError(f"the core refused the table with {' and '.join(errors)}", "load again")
