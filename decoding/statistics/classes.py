"""Decides which classes have enough trials to be decoded."""

from collections import Counter
from collections.abc import Iterable, Sequence

from decoding.results import Note, TooFewTrials


def decodable_classes(
    labels: Iterable[str], expected: Sequence[str], fewest: int
) -> tuple[tuple[str, ...], list[Note]]:
    """The expected classes with at least `fewest` trials, and notes on the trials of all others.

    Raises `TooFewTrials` unless two classes remain.
    """
    counts = Counter(labels)

    def tally(names: Iterable[str]) -> str:
        return ", ".join(f"{name}: {counts[name]}" for name in names)

    classes = tuple(name for name in expected if counts[name] >= fewest)
    unknown = [name for name in counts if name not in expected]
    strays = (
        f"Trials whose label is none of {', '.join(expected)} were left out ({tally(unknown)})."
    )
    if len(classes) < 2:
        raise TooFewTrials(
            f"Too few trials to decode. It takes two classes with at least {fewest} usable trials "
            f"each, and the counts are {tally(expected) or 'all 0'}."
            + (f" {strays}" if unknown else "")
        )
    notes = [Note(strays)] if unknown else []
    if scarce := [name for name in expected if name not in classes]:
        notes.append(
            Note(
                f"Only {len(classes)} of the {len(expected)} classes were decoded "
                f"({', '.join(classes)}), so chance is higher. The others have "
                f"fewer than {fewest} usable trials ({tally(scarce)})."
            )
        )
    return classes, notes
