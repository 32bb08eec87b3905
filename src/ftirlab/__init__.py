"""ftirlab runs an infrared lab. Its public names are those in ``__init__.pyi``; see docs/python.md.

They are imported when first used, so that ``import ftirlab`` costs next to nothing.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
