"""The C99 driver for the reloadable cores, as source files for a firmware tree."""

from isonoise_boards.driver import driver_files, offsets_header, table_header

__all__ = ["driver_files", "offsets_header", "table_header"]
