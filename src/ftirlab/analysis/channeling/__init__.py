"""Channeling: find fringes, fit them as SFIT4 does, remove them, and say what they cost.

The names in ``__init__.pyi`` are imported when first used, since a gas fit needs only `budget`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
