"""From blocks to a model of variance against level, and its parameters."""
