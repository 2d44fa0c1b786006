"""Adapters for amplifiers, microphones and trigger boxes. The names here are for writing one."""

import sys

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if sys.platform == "win32":
    from devices.windows_runtime import load_cpp_runtime

    load_cpp_runtime()
