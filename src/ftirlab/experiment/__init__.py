"""The engine that runs a bench, and the other sources of frames: recordings and files."""
