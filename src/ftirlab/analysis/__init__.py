"""From measurements to results, as plain functions."""
