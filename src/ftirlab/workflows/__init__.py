"""Whole jobs, which join a source of frames to the stages, the recorder and the report."""
