"""AIRS Level 1B to Level 1C, after the algorithm document of Manning et al. (JPL, 2014)."""
