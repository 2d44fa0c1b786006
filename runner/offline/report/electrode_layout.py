"""Where on the page each electrode goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sessions.contact import Contact

_BRAIN_Y_MM, _BRAIN_Z_MM = (-112.0, 80.0), (-75.0, 86.0)
_AXES = "xyz"


@dataclass(frozen=True)
class View:
    name: str
    channels: tuple[str, ...]
    xy: NDArray[np.float64]
    spacing: float
    """The usual distance between neighbours, in the units of `xy`."""
    x_limits: tuple[float, float]
    y_limits: tuple[float, float]
    axis_labels: tuple[str, str] | None = None
    brain: str | None = None
    """nilearn's name for the direction from which the template brain is seen."""
    headings: tuple[tuple[str, float, float], ...] = ()

    @property
    def aspect(self) -> float:
        return abs((self.x_limits[1] - self.x_limits[0]) / (self.y_limits[1] - self.y_limits[0]))


def views_of(
    channels: Sequence[str], contacts: Sequence[Contact], from_above: bool = True
) -> tuple[list[View], str]:
    """The views that show every one of the channels, and a caption for them."""
    known = {contact.name: contact for contact in contacts}
    mapped = [known.get(name) or Contact(name=name) for name in channels]
    # A shaft's contacts and its bipolar pairs share their places, so only the mapped kind is drawn.
    groups = {contact.group for contact in mapped}
    taken = {(contact.group, contact.row, contact.column) for contact in mapped}
    paired = {contact.group for contact in mapped if _is_pair(contact, known)}
    unmapped = [
        contact
        for contact in contacts
        if contact.group in groups
        and (contact.group, contact.row, contact.column) not in taken
        and _is_pair(contact, known) == (contact.group in paired)
    ]
    placed = [contact for contact in mapped if contact.position_mm]
    if not placed:
        return [_on_grids([*mapped, *unmapped])], "By grid."
    placed += [contact for contact in unmapped if contact.position_mm]
    space = placed[0].space or ""
    if "MNI" in space.upper():
        views = [view for view in _on_template(placed) if from_above or view.brain != "z"]
        caption = f"{space} coordinates over a template brain, which is not a patient's own."
    else:
        views = [_on_coordinates(placed)]
        caption = f"On the montage's coordinates{f' ({space})' if space else ''}."
    if unplaced := [contact for contact in mapped if not contact.position_mm]:
        views.append(_on_grids(unplaced, "Without coordinates"))
    return views, caption


def _is_pair(contact: Contact, known: dict[str, Contact]) -> bool:
    name = contact.name
    return any(
        name[:at] in known and name[at + 1 :] in known for at, c in enumerate(name) if c == "-"
    )


def _on_grids(contacts: Sequence[Contact], name: str = "") -> View:
    """Groups are set side by side, in as many rows as keep the picture about square."""
    groups: dict[str, list[Contact]] = {}
    for contact in contacts:
        groups.setdefault(contact.group or "", []).append(contact)
    places = {group: _places(own) for group, own in groups.items()}
    heading = float(len(groups) > 1)
    sizes = {group: own.max(axis=0) + np.array([2, 1.5 + heading]) for group, own in places.items()}
    area = sum(width * height for width, height in sizes.values())
    room = max(math.sqrt(2.2 * area), *(size[0] for size in sizes.values()))
    x = y = bottom = 0.0
    xy, headings = [], []
    for group, (width, height) in sizes.items():
        if x + width > room + 1:
            x, y = 0.0, bottom
        xy.append(places[group] + [x, y + heading])
        headings += [(group, x - 0.4, y)] if heading else []
        x, bottom = x + width, max(bottom, y + height)
    joined = np.concatenate(xy)
    right, lowest = joined.max(axis=0) + 0.6
    channels = tuple(contact.name for own in groups.values() for contact in own)
    return View(name, channels, joined, 1, (-0.6, right), (lowest, -0.6), headings=tuple(headings))


def _places(group: Sequence[Contact]) -> NDArray[np.float64]:
    places = [(contact.column, contact.row) for contact in group]
    if all(None not in place for place in places) and len(set(places)) == len(places):
        return np.asarray(np.array(places, np.float64) - np.min(np.array(places), axis=0))
    columns = max(8, math.ceil(math.sqrt(len(group))))
    return np.array([divmod(index, columns)[::-1] for index in range(len(group))], np.float64)


def _on_template(contacts: Sequence[Contact]) -> list[View]:
    names, xyz = _positions(contacts)
    spacing, views = _spacing(xyz), []
    for name, direction, own in (("Left", "l", xyz[:, 0] < 0), ("Right", "r", xyz[:, 0] >= 0)):
        if own.any():
            views.append(
                View(
                    f"{name} hemisphere",
                    tuple(names[own]),
                    xyz[own][:, 1:],
                    spacing,
                    _BRAIN_Y_MM[::-1] if direction == "l" else _BRAIN_Y_MM,
                    _BRAIN_Z_MM,
                    ("y (mm)", "z (mm)"),
                    direction,
                )
            )
    above = ((-80.0, 80.0), _BRAIN_Y_MM, ("x (mm)", "y (mm)"), "z")
    return [*views, View("From above", tuple(names), xyz[:, :2], spacing, *above)]


def _on_coordinates(contacts: Sequence[Contact]) -> View:
    """Seen along the axis in which the electrodes spread least."""
    names, xyz = _positions(contacts)
    first, second = sorted(np.argsort(-np.ptp(xyz, axis=0), kind="stable")[:2])
    xy, spacing = xyz[:, [first, second]], _spacing(xyz)
    low, high = xy.min(axis=0) - spacing, xy.max(axis=0) + spacing
    labels = (f"{_AXES[first]} (mm)", f"{_AXES[second]} (mm)")
    return View("", tuple(names), xy, spacing, (low[0], high[0]), (low[1], high[1]), labels)


def _positions(contacts: Sequence[Contact]) -> tuple[NDArray[np.str_], NDArray[np.float64]]:
    return np.array([c.name for c in contacts]), np.array([c.position_mm for c in contacts])


def _spacing(xyz: NDArray[np.float64]) -> float:
    distances = np.linalg.norm(xyz[:, None] - xyz, axis=2)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    return float(np.median(nearest)) if np.isfinite(nearest).all() else 5.0
