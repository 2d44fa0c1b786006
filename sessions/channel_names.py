"""What the names of channels suggest. Each answer is a guess, which a montage overrules."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby

# Clinical systems add the kind of input and the reference, as in "EEG G1-Ref".
_DECORATION = re.compile(r"^(EEG|POL|ECoG|SEEG) +(?=\D)|-(Ref\d?|Gnd)$", re.IGNORECASE)
_PAIR = re.compile(r"(\D+?)[ _]?(\d{1,6}) ?[-–_/:] ?(\1)?[ _]?(\d{1,6})")
_NUMBERED = re.compile(r"(.*?)[ _-]*(?<!\d)(\d{1,6})")
_SCALP_SITE = re.compile(
    r"(?:eeg[ _:-]*)?(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|a|m|pg|sp)(z|\d{1,4})(?:[ _.-].*)?"
)
_FEWEST_SCALP_ROWS = 4
_LAST_SCALP_NUMBER = 10
_NATUS_INPUT = re.compile(r"C(\d{1,4})")
_LAST_SCALP_C = 6


def plain_name(name: str) -> str:
    return _DECORATION.sub("", name.strip())


def stem_and_number(name: str, is_pair: bool = False) -> tuple[str, int | None]:
    """`LT12` is contact 12 of `LT`. A pair has the number of its first contact."""
    match = (_PAIR if is_pair else _NUMBERED).fullmatch(plain_name(name))
    return (match[1], int(match[2])) if match else ("", None)


def pair_names(names: Collection[str]) -> set[str]:
    """Those that name a difference of two contacts, as A1-A2 and A1-2 do."""
    parts = {name: found for name in names if (found := _PAIR.fullmatch(plain_name(name)))}
    short = {name: found for name, found in parts.items() if not found[3]}
    # Grid1-1, Grid1-2 and so on are the contacts of Grid1.
    numbering = {found[1] for found in short.values() if abs(int(found[4]) - int(found[2])) > 2}
    numbering |= {found[1] for found in short.values() if int(found[4]) == int(found[2])}
    return {name for name, found in parts.items() if found[3] or found[1] not in numbering}


def scalp_places(names: Sequence[str]) -> set[int]:
    """The places in the list of those named after the 10-20 system, such as Fp1, C3 and Cz.

    A strip may be called C1 to C8 as well, but its contacts follow one another.
    """
    sites = [_SCALP_SITE.fullmatch(plain_name(name).casefold()) for name in names]
    rows: dict[int, str] = {}
    has_midline = False
    for key, members in groupby(enumerate(sites), lambda s: s[1] and (s[1][1], s[1][2] == "z")):
        numbers = {place: site[2] for place, site in members if site}
        if key and (key[1] or not _is_implant([int(number) for number in numbers.values()])):
            rows.update(dict.fromkeys(numbers, key[0]))
            has_midline |= key[1]
    return set(rows) if has_midline or len(set(rows.values())) >= _FEWEST_SCALP_ROWS else set()


def _is_implant(numbers: list[int]) -> bool:
    """Whether neighbouring channels of one stem are numbered as no row of scalp sites is."""
    counts_on = len({number % 2 for number in numbers}) == 2 and len(numbers) >= 5
    in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    return (in_order and (counts_on or {*numbers} >= {1, 2, 3})) or max(
        numbers
    ) > _LAST_SCALP_NUMBER


def spare_inputs(names: Sequence[str]) -> list[int]:
    """Natus calls an input with no electrode C and its number, unlike a shaft's C1, C2, ..."""
    numbers = {
        column: int(found[1])
        for column, name in enumerate(names)
        if (found := _NATUS_INPUT.fullmatch(name.strip()))
    }
    present = set(numbers.values())
    shaft_end = next(number for number in range(1, len(present) + 2) if number not in present)
    return [
        column
        for column, number in numbers.items()
        if number > max(shaft_end, _LAST_SCALP_C) and number in (column, column + 1)
    ]
