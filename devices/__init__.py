"""Adapters for amplifiers, microphones and trigger boxes. The names here are for writing one."""

import lazy_loader

from sessions.windows_runtime import load_cpp_runtime as _load_cpp_runtime

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_load_cpp_runtime()
