"""Reads text files as people's editors save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from sessions.errors import InputError

_MAX_TOML_BYTES = 1 << 20
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with every line ended by "\\n"."""
    content = _read_bytes(path, max_bytes)
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08]", text):
            return re.sub(r"\r\n?", "\n", text)
    raise InputError(f"{path} is not plain text. Save it as text, in the encoding UTF-8.")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n") if place else text.rstrip().split("\n")
        line = lines[int(place[1]) - 1 if place else -1].strip()
        raise InputError(
            f"{path} is not valid TOML: {error}, in `{line[:80]}`. {_remedy(line, str(error))}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path} has a value that is too long or too deeply nested. Check that it is the "
            "right file."
        ) from None


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path} is larger than {max_bytes:,} bytes. Check that it is the right file."
        )
    return content


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # UTF-16 without a mark shows in the zero half of its Latin letters.
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return ("utf-16-le" if odd > even else "utf-16-be",)
    return ("utf-8", "cp1252")


def _remedy(line: str, problem: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes (") in place of curly ones.'
    if re.search("[\u00a0\u202f\u3000\u200b]", line):
        return "The line has a special space, as pasted text often does. Type it again."
    if "\\" in line:
        return "Put text with backslashes in single quotes, as in 'C:\\data'."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, as in 1.5."
    if "twice" in problem or "overwrite" in problem:
        return "Give each key and each [table] only once."
    return 'Write each setting as key = value, with text in quotes, as in name = "cart-1".'
