"""Results for people: one self-contained HTML page, with the numbers as CSV and JSON beside it."""

from ftirlab.report.output import write_report

__all__ = ["write_report"]
