"""The formats of the instrument makers."""
