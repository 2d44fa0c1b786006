"""Turns a fault in a paradigm's code into one message, with its name, file and line."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from pydantic import PydanticUserError, ValidationError

from sessions.errors import InputError

_UNTYPED_FIELD = ("model-field-overridden", "model-field-missing-annotation")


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
        problem = _wrong_field(error)
    elif isinstance(error, PydanticUserError) and error.code in _UNTYPED_FIELD:
        problem = f"{error.message.split('. ')[0]}. Give it a type, as in `repeats: int = 10`."
    elif isinstance(error, TypeError) and str(error).startswith("BaseModel.__init__() takes"):
        problem = 'Give each value with its name, as in Text(text="moon", duration_s=1).'
    own = [place for place in places if Path(place[0]) == file] or [
        place for place in places if not _is_machinery(place[0])
    ]
    return f" ({own[-1][0]}, line {own[-1][1]}): {problem}" if own else f": {problem}"


def place_of(function: object) -> str:
    code = getattr(function, "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else repr(function)


def _wrong_field(error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    if first["type"] == "tuple_type":
        message = "It must be a list, in square brackets even if it holds only one."
    elif first["type"] == "model_attributes_type" and first["loc"][:1] == ("cues",):
        message = 'Give a list of cues, as in cues=[Text(text="moon", duration_s=1)].'
    return f"{'.'.join([error.title, *map(str, first['loc'])])}: {message}"


def _is_machinery(filename: str) -> bool:
    folder = Path(filename).parent
    return (
        filename.startswith("<")
        or folder in (Path(__file__).parent, Path(contextlib.__file__).parent)
        or not {"pydantic", "importlib"}.isdisjoint(folder.parts)
    )
