"""Drivers for document scanners, registered under ``ftirlab.scanners``."""
