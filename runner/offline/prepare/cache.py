"""Keeps what each step of the preparation found, in `derived/cache/`."""

import contextlib
import io
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Any, TypeVar, cast

from runner.offline.prepare.freshness import Digests, digest, stamp_text, stamped_inputs
from sessions.folder import replace_files
from sessions.raw.stream import Stream
from sessions.record import Record
from sessions.session import Session

T = TypeVar("T")

_OWN_PACKAGES = ("runner", "paradigms", "calibration", "decoding", "sessions")
_ARRAY_PARTS = ("ndarray", "dtype", "scalar", "_reconstruct", "_frombuffer")


@dataclass(frozen=True)
class StepCache:
    session: Session
    inputs: Digests
    """What every step reads."""

    def get(self, step: str, work: Callable[[], T], reads: object = (), writes: str = "") -> T:
        """`reads` is what else the step depends on, and `writes` its folder in `derived/`."""
        derived, inputs = self.session.derived, self.inputs | {step: digest(reads)}
        stamp, stored = f"cache/{step}.json", f"cache/{step}.pickle"
        if stamped_inputs(self.session, stamp) == inputs:
            with contextlib.suppress(pickle.UnpicklingError), (derived / stored).open("rb") as file:
                return cast(T, _Loader(file, self.session).load())
        found, content = work(), io.BytesIO()
        _Saver(content).dump(found)
        with contextlib.suppress(OSError):  # a full disk costs only the time to work it out again
            own = derived.glob(f"{writes}/[!.]*") if writes else ()
            written = {f"{writes}/{path.name}": path.read_bytes() for path in own if path.is_file()}
            files = {stored: content.getvalue()}
            replace_files(derived, {**files, stamp: stamp_text(inputs, written | files)})
        return found


class _Saver(pickle.Pickler):
    def persistent_id(self, value: object) -> str | None:
        return value.name if isinstance(value, Stream) else None


class _Loader(pickle.Unpickler):
    """Makes only arrays and our own records, so that a stranger's session cannot run code."""

    def __init__(self, file: io.BufferedReader, session: Session) -> None:
        super().__init__(file)
        self._session = session

    def persistent_load(self, name: str) -> Stream:
        return self._session.stream(name)

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if package == "numpy" and name in _ARRAY_PARTS and module in sys.modules:
            return getattr(sys.modules[module], name)
        found = getattr(sys.modules.get(module), name, None)
        own = isinstance(found, type) and found.__module__.partition(".")[0] in _OWN_PACKAGES
        if own and (is_dataclass(found) or issubclass(cast(type, found), Record | tuple)):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")
