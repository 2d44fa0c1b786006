"""Finds fonts that have a text's glyphs, since a missing one would be drawn as a box."""

import importlib.util
import logging
import unicodedata
from functools import cache
from pathlib import Path

from fontTools.ttLib import TTFont
from PIL import features

from sessions.errors import InputError

# The first is a byte-order mark. None has a shape, and few fonts say so.
_INVISIBLE = dict.fromkeys([0xFEFF, 0xAD, 0x200B, 0x200E, 0x200F, 0x2060, *range(0xFE00, 0xFE10)])
# The scripts of India and South-East Asia, whose letters join and change places.
_SHAPED = (range(0x900, 0x10A0), range(0x1780, 0x1800))
_NAMED_CHARACTERS = 5
_QUOTED_CHARACTERS = 40


def printable(text: str) -> str:
    """Accents are joined to their letters, and the only blanks left are spaces and newlines."""
    lines = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).splitlines()
    return "\n".join("".join(" " if c.isspace() else c for c in line) for line in lines)


def runs_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)


def choose_fonts(text: str, monospaced: bool = False) -> dict[str, Path]:
    """A font for each visible character: the same for all, if one that we ship has them all."""
    needed = set(printable(text)) - {" ", "\n"}
    _require_shaping(text, needed)
    shipped = _shipped_fonts(monospaced)
    for font in shipped:
        if needed <= _characters_in(font):
            return dict.fromkeys(needed, font)
    missing = needed.difference(*map(_characters_in, shipped))
    installed = []
    for font in _system_fonts() if missing else ():
        if missing & _characters_in(font):
            installed.append(font)
            missing -= _characters_in(font)
        if not missing:
            break
    if missing:
        named = ", ".join(map(_named, sorted(missing)[:_NAMED_CHARACTERS]))
        raise InputError(
            f"No font on this computer has {named}, in {quoted(text)}. "
            "Change the text, or install a font for it, such as one of the Noto family."
        )
    # A font that was needed for part of a script should set the rest of it too.
    fonts = [*installed, *shipped]
    return {c: next(font for font in fonts if c in _characters_in(font)) for c in needed}


def quoted(text: str) -> str:
    return repr(text if len(text) <= _QUOTED_CHARACTERS else f"{text[:_QUOTED_CHARACTERS]}…")


def _named(character: str) -> str:
    return f"{character!r} (U+{ord(character):04X} {unicodedata.name(character, 'unnamed')})"


def _require_shaping(text: str, characters: set[str]) -> None:
    shaped = any(ord(character) in script for character in characters for script in _SHAPED)
    if (shaped or runs_right_to_left(text)) and not features.check_feature("raqm"):
        raise InputError(
            f"The letters of {quoted(text)} cannot be put in their right order and shape on this "
            "computer. Install FriBiDi (libfribidi0 on Debian), or show the text as an image."
        )


@cache
def _shipped_fonts(monospaced: bool) -> list[Path]:
    """DejaVu has IPA, and IPAex Gothic has kana and kanji."""
    dejavu = _package_folder("matplotlib") / "mpl-data" / "fonts" / "ttf"
    japanese = _package_folder("matplotlib_fontja") / "fonts" / "ipaexg.ttf"
    return [dejavu / "DejaVuSansMono.ttf"] * monospaced + [dejavu / "DejaVuSans.ttf", japanese]


def _package_folder(name: str) -> Path:
    """Without importing it, which is slow and would change matplotlib's default font."""
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise InputError(f"The fonts of the package {name} are missing. Install speechrig again.")
    return Path(spec.origin).parent


@cache
def _system_fonts() -> list[Path]:
    """Plain sans-serif faces first."""
    from matplotlib.font_manager import findSystemFonts

    def plainness(font: Path) -> tuple[bool, bool, str]:
        name = font.stem.lower()
        styles = ("bold", "italic", "oblique", "light", "thin", "black")
        return any(style in name for style in styles), "sans" not in name, name

    # LastResort claims every character, and draws each as a box.
    fonts = (Path(file) for file in findSystemFonts() if "lastresort" not in file.lower())
    return sorted(fonts, key=plainness)


@cache
def _characters_in(font: Path) -> frozenset[str]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    try:
        with TTFont(font, fontNumber=0, lazy=True) as tables:
            if any(colour in tables for colour in ("CBDT", "sbix", "COLR", "SVG ")):
                return frozenset()  # these do not scale, or have no outlines
            characters = map(chr, tables.getBestCmap() or ())
            return frozenset(c for c in characters if unicodedata.category(c) != "Cc")
    except Exception:  # fontTools raises all kinds for a damaged font, which is just not used
        return frozenset()
