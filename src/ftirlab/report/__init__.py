"""Results for people: one self-contained HTML page, with the numbers as CSV and JSON beside it."""
