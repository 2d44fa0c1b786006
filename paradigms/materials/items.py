"""Things to be named, heard or repeated, and a lab's own folder or table of them as a setting."""

from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo

from paradigms.settings import locate
from paradigms.words import MAX_WORDS, Word, language_of
from sessions.errors import InputError
from sessions.trials import Image, Sound
from sessions.user_files.table import Row, read_table
from sessions.user_files.text import tidy

_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp")
_SOUNDS = (".wav", ".flac", ".ogg", ".mp3", ".aif", ".aiff")
_TABLES = (".csv", ".tsv", ".xlsx")
_HEADINGS = {
    "name": ("names", "word", "words", "text", "sentence", "stimulus", "label", "target"),
    "file": ("filename", "file_name", "picture", "image", "sound", "recording", "audio"),
    "accepted": ("accepted_names", "alternatives", "other_names", "synonyms"),
}


class Item(Word):
    """A `Word` or a sentence, with its picture or its recording if it has one.

    Other names that count as right are in `tags["accepted"]`, with semicolons between.
    """

    file: Path | None = None
    """Its picture or its recording."""

    def picture(self, duration_s: float, height_deg: float = 10.0) -> Image:
        """Its file, or else the built-in drawing of an everyday object of this name."""
        from paradigms.materials.made_files import icon_picture

        file = self.file
        if file is None and (icon := _icon_of(self.text)):
            file = icon_picture(icon)
        if file is None or file.suffix.lower() not in _PICTURES:
            raise InputError(f"{self.text!r} has no picture. Give one in the table's column file.")
        return Image(file=file, duration_s=duration_s, height_deg=height_deg)

    def sound(self, language: str = "en") -> Sound:
        """Its file, or else its name as eSpeak NG says it. The cue lasts as long as the sound."""
        from paradigms.materials.made_files import recorded, synthesised

        if self.file and self.file.suffix.lower() in _SOUNDS:
            return recorded(self.file)
        return synthesised(self.text, language)


def everyday_objects(language: str = "en") -> tuple[Item, ...]:
    """Sixty objects with drawings, named in en, nl, de, fr, es or ja. They are not normed."""
    rows, column = _objects(), language.lower().partition("-")[0]
    if column not in rows[0].cells:
        known = ", ".join(list(rows[0].cells)[1:])
        raise InputError(f"The built-in items come in {known}, not {language!r}. Give your own.")
    return tuple(_named(row.cells[column]) for row in rows)


def matched_noise(sound: Sound) -> Sound:
    """Noise with a sound's length, loudness over time and mean spectrum, and none of its words."""
    from paradigms.materials import made_files

    return made_files.matched_noise(sound)


def read_items(path: Path, language: str = "en") -> tuple[Item, ...]:
    """From a table, or a folder. In a folder with no table, each file's name is its item's."""
    if not path.is_dir():
        table = read_table(
            path, ("name",), _HEADINGS, headerless=True, max_rows=MAX_WORDS, language=language
        )
        if not table.rows:
            raise InputError(f"{path} has no items. Put one on each line.")
        return tuple(map(_item, table.rows))
    files = sorted(path.glob("[!.~]*"))
    tables = [file for file in files if file.suffix.lower() in _TABLES]
    if len(tables) > 1:
        raise InputError(
            f"{path} has {len(tables)} tables. Name the one to use, such as {tables[0]}."
        )
    if tables:
        return read_items(tables[0], language)
    media = [file for file in files if file.suffix.lower() in (*_PICTURES, *_SOUNDS)]
    if not media:
        raise InputError(f"{path} has no picture or sound. Put PNG, JPEG or WAV files in it.")
    return tuple(Item(text=tidy(file.stem).replace("_", " "), file=file) for file in media)


def _item(row: Row) -> Item:
    names = [row.name("name") or row.cells["name"], row.text("accepted") or ""]
    if not any(map(str.isalnum, names[0])):
        raise row.error("name", f"{names[0]!r} is no name. Give one, or delete the row.")
    file = None
    if given := row.text("file"):
        file = row.path.parent / given.replace("\\", "/")
        if not file.is_file():
            raise row.error("file", f"there is no {file}. Check its name and its ending.")
    return _named(";".join([names[0], names[1].replace(",", ";")]), file)


def _named(names: str, file: Path | None = None) -> Item:
    name, *accepted = filter(None, map(str.strip, names.replace("|", ";").split(";")))
    return Item(text=name, file=file, tags={"accepted": ";".join(accepted)} if accepted else {})


@cache
def _objects() -> tuple[Row, ...]:
    return read_table(Path(__file__).with_name("objects.tsv"), ("icon",)).rows


def _icon_of(name: str) -> str | None:
    for language in list(_objects()[0].cells)[1:]:
        for row in _objects():
            if _named(row.cells[language]).text == name:
                return row.cells["icon"]
    return None


def _load(given: object, info: ValidationInfo) -> object:
    if isinstance(given, str | Path):
        return read_items(locate(given, info).absolute(), language_of(info))
    if isinstance(given, list | tuple):
        return [{"text": entry} if isinstance(entry, str) else entry for entry in given]
    return given


ItemList = Annotated[tuple[Item, ...], BeforeValidator(_load), Field(validate_default=True)]
"""The path of a folder or a table, or the names themselves. A session stores the items."""
