"""Films and cells: one pair of surfaces, whose fringes may be sharp, fade and drift.

`seeds` proposes where a spectrum swings regularly, `stretch` fits a few swings, and `track`
follows them from there. `find` decides whether they are an etalon's, and `thickness` measures it.
"""

from ftirlab.analysis.channeling.etalon.find import Etalon, find_etalon

__all__ = ["Etalon", "find_etalon"]
