"""The stream rules, and the links that a stream passes through."""
