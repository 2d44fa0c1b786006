"""The `sitecustomize` of the Python that runs under Wine.

Wine 8 lacks a function that pyserial looks up on import, and uses only to word an error.
"""

import ctypes

_look_up = ctypes.CDLL.__getitem__


def _look_up_or_stand_in(library, name):
    try:
        return _look_up(library, name)
    except AttributeError:
        if name != "CM_MapCrToWin32Err":
            raise
        return lambda _code, default: default


ctypes.CDLL.__getitem__ = _look_up_or_stand_in
