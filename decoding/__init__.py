"""Arrays in, results out: the parts from which a paradigm's analysis is put together."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
