"""The plugin API and the built-in paradigms. docs/writing-a-paradigm.md is the tutorial."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
