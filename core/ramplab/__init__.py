"""Compare real-time electricity pricing rules on the same dispatch.

`__init__.pyi` lists the whole public API. Each name is imported on first use, so `ramplab --help` is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
