"""Off-design performance maps and stability of multistage compressors.

The names in `__init__.pyi` are the public API, and will keep working in every later release; every other module is
internal. Each name is imported when first used, so that the command starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
