"""Turns a fault in a paradigm's code into one message, with its name, file and line."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from sessions.errors import InputError


@contextlib.contextmanager
def blamed_on(name: str, what_happened: str, file: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # A script that calls sys.exit() must not end the program that lists it.
    except (Exception, SystemExit) as error:
        raise InputError(f"The paradigm {name} {what_happened}{describe(error, file)}") from error


def describe(error: BaseException, file: Path | None) -> str:
    """The last line of `file` that the error passed through, and the error."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    problem = f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno))
        problem = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, ValidationError):
        first = error.errors()[0]
        problem = f"{'.'.join([error.title, *map(str, first['loc'])])}: {first['msg']}"
    own = [place for place in places if Path(place[0]) == file] or [
        place for place in places if not _is_machinery(place[0])
    ]
    return f" ({own[-1][0]}, line {own[-1][1]}): {problem}" if own else f": {problem}"


def place_of(function: object) -> str:
    code = getattr(function, "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else repr(function)


def _is_machinery(filename: str) -> bool:
    folder = Path(filename).parent
    return (
        filename.startswith("<")
        or folder in (Path(__file__).parent, Path(contextlib.__file__).parent)
        or not {"pydantic", "importlib"}.isdisjoint(folder.parts)
    )
