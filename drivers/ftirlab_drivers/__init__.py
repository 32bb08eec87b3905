"""Instrument drivers. Each registers under the entry-point group ``ftirlab.drivers``."""
