"""The buses, the register port, and the swap of a table."""
