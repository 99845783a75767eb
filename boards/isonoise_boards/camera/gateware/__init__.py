"""The camera's own gateware, in Amaranth."""
