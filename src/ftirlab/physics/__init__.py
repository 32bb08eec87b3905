"""Radiation, line shapes and molecular lines: forward models with no fitting."""
