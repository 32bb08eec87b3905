"""The files in a roll's folder of results."""

SPECTRUM, SFIT4, SUN = "spectrum.csv", "spectrum.sfit4.txt", "sun.csv"
TRACE, OVERLAY, HOUSEKEEPING = "trace.csv", "overlay.png", "housekeeping.json"
CREDIT = "credit.txt"
RESULTS = (CREDIT, SPECTRUM, SFIT4, SUN, TRACE, OVERLAY, HOUSEKEEPING)
UNMATCHED = "unmatched"
"""The folder, within one that holds a spectrum, for a later trace that got no axis."""
