"""Reads text files as people's editors save them."""

import codecs
import contextlib
import json
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sessions.errors import InputError
from sessions.user_files.code_pages import code_page_of, first_misread

_MAX_SETTINGS_BYTES = 1 << 20
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_TYPOGRAPHY = str.maketrans("‘’‚“”„\u00a0\u202f\u3000", "'''\"\"\"   ", "\u00ad\u200b\u2060\ufeff")

_CONTROL = re.compile(r"[\x00-\x08\x1b]")
_KANA = re.compile("[ぁ-ヶ]")
# Private characters, and bytes that are no character at all.
_STRAY = re.compile("[\x80\ue000-\uf8ff]")
# Curly quotes and dashes turn into kanji that touch Latin letters.
_KANJI_IN_WORD = re.compile("[A-Za-z][一-龠]|[一-龠][A-Za-z]")
# Other code pages turn into rare signs, signs within words, or runs of accents.
_NOT_WESTERN = re.compile(
    "[ƒˆ˜¤¦¨¬¯¸]|[A-Za-z][‚„†‡‰‹¢£¥§¶][A-Za-z]|[a-z][ŠŒŽŸÀ-ÖØ-Þ]|[¡-ÿ]{4}|Ã[¡-¿]"
    "|[‚„†‡‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ][¢-¾]"
)


def read_text(path: Path, max_bytes: int, language: str | None = None) -> str:
    """A file in UTF-8, UTF-16, Windows-1252 or Shift-JIS, with every line ended by "\\n".

    Give the `language` of a file of words. Its own code page is then read, and another's refused.
    """
    content = read_bytes(path, max_bytes)
    if content.startswith(_OLD_OFFICE_MARK):
        raise InputError(f"{path} is in an old Office format. Save it as text, CSV or xlsx.")
    encoding = _marked_encoding(content)
    text = _decoded(content, encoding or "utf-8")
    if text is None and encoding is None:
        text = _in_language(path, content, language) if language else _from_code_page(path, content)
    if text is None or _CONTROL.search(text):
        raise InputError(f"{path} is not plain text. Save it as text, in the encoding UTF-8.")
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def tidy(text: str) -> str:
    """With straight quotes, plain spaces, no invisible marks, and accents joined to letters."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_TYPOGRAPHY))


def mended_labels(labels: Sequence[str]) -> list[str]:
    """Labels that were read as Latin letters, read again if they are UTF-8 or Shift-JIS."""
    try:
        contents = [label.encode("latin-1") for label in labels]
    except UnicodeEncodeError:
        try:
            contents = [label.encode("cp1252") for label in labels]
        except UnicodeEncodeError:
            return list(labels)
    for encoding in ("utf-8", "cp932"):
        with contextlib.suppress(UnicodeDecodeError):
            # A field of fixed width may end in half a letter, which this decoder leaves out.
            texts = [codecs.getincrementaldecoder(encoding)().decode(one) for one in contents]
            joined = " ".join(texts)
            if not joined.isascii() and (encoding == "utf-8" or _is_japanese(joined)):
                return texts
    return list(labels)


def _is_japanese(text: str) -> bool:
    """Accented letters would turn into rare kanji, or into half-width kana that stand alone."""
    common = any(0x80 < letter.encode("cp932")[0] < 0xA0 for letter in text)
    return not _STRAY.search(text) and (common or bool(re.search("[ｦ-ﾟ]{2}", text)))


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_SETTINGS_BYTES)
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


def read_json_object(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(read_text(path, _MAX_SETTINGS_BYTES))
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Correct it there.") from None
    if not isinstance(found, dict):
        raise InputError(f"{path} is not a JSON object. Give keys and values, in {{ }}.")
    return found


def read_bytes(path: Path, max_bytes: int) -> bytes:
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


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of its Latin letters and line ends.
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _in_language(path: Path, content: bytes, language: str) -> str | None:
    page = code_page_of(language)
    text = content.decode(page[0], "replace") if page else _from_code_page(path, content)
    if text is None or _CONTROL.search(text):
        return None
    place = text.find("\ufffd") if "\ufffd" in text else first_misread(text, language)
    if place is None:
        return text
    line = text.count("\n", 0, place)
    shown = text.split("\n")[line].strip()[:30]
    raise InputError(
        f"{path}, line {line + 1}: the file is in an old encoding, and for the language "
        f"{language!r} this line would read {shown!r}. Set the language that it is written in, "
        "such as cs or tr, or save it in the encoding UTF-8 (in Excel, as 'CSV UTF-8' or xlsx)."
    )


def _from_code_page(path: Path, content: bytes) -> str | None:
    """Many files are valid in both code pages, so each reading must also look like writing."""
    if _CONTROL.search(content.decode("latin-1")):
        return None
    western, japanese = _decoded(content, "cp1252"), _decoded(content, "cp932")
    readings = [western] if western and not _NOT_WESTERN.search(western) else []
    if japanese and not _STRAY.search(japanese):
        # In Windows-1252, kana would be pairs that begin with a low quote or a florin sign.
        if _KANA.search(japanese):
            return japanese
        # Accented letters turn into half-width kana and rare kanji, which begin above this byte.
        common = all(letter.encode("cp932")[0] < 0xA0 for letter in set(japanese))
        readings += [japanese] if common and not _KANJI_IN_WORD.search(japanese) else []
    if len(readings) == 1:
        return readings[0]
    line = content.count(b"\n", 0, next(n for n, byte in enumerate(content) if byte > 127)) + 1
    shown = [repr(text.split("\n")[line - 1].strip()[:30]) for text in (western, japanese) if text]
    guesses = f" (it may read {' or '.join(shown)})" if shown else ""
    raise InputError(
        f"{path}, line {line}: the encoding cannot be told{guesses}. "
        "Save the file in the encoding UTF-8."
    )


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
