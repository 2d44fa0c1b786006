"""What can go wrong, in words meant for the user."""

from dataclasses import dataclass


class InputError(Exception):
    """A mistake in what the user gave. The message names the file, the field and the remedy."""


class RigError(Exception):
    """The input was right, but a device, a process or the disk failed."""


@dataclass(frozen=True)
class Notice:
    """A warning for the report. Programs rely on `code`; people read `message`."""

    code: str
    message: str
