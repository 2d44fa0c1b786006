"""Writes a working paradigm for an author to start from."""

import re
from pathlib import Path

from paradigms.catalog import paradigm_names
from paradigms.paradigm import NAME_PATTERN
from sessions.errors import InputError


def write_paradigm(name_or_path: str) -> Path:
    """`my-task` becomes my_task.py, which a package can import. A path to a .py file is kept."""
    given = Path(name_or_path)
    is_path = given.suffix.lower() == ".py"
    name = given.stem.replace("_", "-") if is_path else name_or_path
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(f"{name!r} cannot name a paradigm. Use letters, digits and hyphens.")
    if name in paradigm_names():
        raise InputError(f"A paradigm named {name} is installed already. Choose another name.")
    path = given if is_path else Path(f"{name.replace('-', '_')}.py")
    template = Path(__file__).with_name("template.py").read_text(encoding="utf-8")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(template.replace('name="template"', f'name="{name}"'))
    except FileExistsError:
        raise InputError(f"{path} exists already. Choose another name, or move it.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Check the folder."
        ) from None
    return path
