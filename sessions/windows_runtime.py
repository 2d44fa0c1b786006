"""Microsoft's C++ library, which liblsl, eSpeak NG and pycbsdk need and do not bring.

A fresh Windows lacks it, and only an administrator can install it. scikit-learn's wheel has a copy.
"""

import contextlib
import ctypes
import sys
from importlib.util import find_spec
from pathlib import Path


def load_cpp_runtime() -> None:
    """Windows then gives this copy to every library that asks for it by name."""
    if sys.platform == "win32" and (package := find_spec("sklearn")) and package.origin:
        with contextlib.suppress(OSError):  # the system's own may still serve
            ctypes.CDLL(str(Path(package.origin).parent / ".libs" / "msvcp140.dll"))
