"""The viewer of spectrum files, with no Qt: its list, its plots, its tables and its thread."""
