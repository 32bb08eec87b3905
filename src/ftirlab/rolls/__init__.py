"""The digitizer: from scans of a paper roll to a calibrated spectrum."""
