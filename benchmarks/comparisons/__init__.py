"""One module for each comparison of compare.py. Its ``rows`` yields `measuring.Row`."""
