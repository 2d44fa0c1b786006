"""The report's map: which contacts take part in each task, and when."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from decoding.mapping.levels import STEP_S, Levels, decibels
from decoding.mapping.roles import FEWEST_VOICES, ContactResponse
from decoding.results import ElectrodeMap
from runner.offline.decode.contact_map import ContactMap
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.showings import Showing
from runner.offline.report import canvas as look
from runner.offline.report.canvas import WIDE_IN, canvas, name_ticks, panels, picture, short
from runner.offline.report.document import Listing, Paragraph, Part, Picture
from runner.offline.report.electrode_maps import draw_maps
from runner.offline.wording import NONE, counted, listed, number
from sessions.trials import Image

_ROLES = {
    "stimulus": (look.BLUE, "Follows the picture, text or sound, whenever the answer comes"),
    "production": (look.RED, "Follows the voice, and starts before it"),
    "feedback": (look.GREEN, "Follows the voice, and starts after it"),
    "mixed": (look.PINK, "Does more than one of these, or cannot be told"),
    "none": ("white", "No significant change, which does not show that it has no part"),
}
_CAUTION = (
    "This map is research, and must not guide surgery. In published studies, high gamma found "
    "about 6 in 10 of the sites where stimulation disturbed language. A role describes when a "
    "contact is active. It does not say that the tissue under it is needed."
)
_ANSWERS = {
    "fine": "Named as expected",
    "doubtful": "Perhaps another name, or unclear",
    "no-response": "No answer",
}
_MOST_NAMED = 40


def map_parts(maps: Sequence[ContactMap], prepared: Prepared) -> Iterator[Part]:
    yield Paragraph(_CAUTION if maps else "There is no continuous neural signal to map.", "neutral")
    for own in maps:
        name = f"{own.paradigm}, {own.stream}" if len(prepared.contacts) > 1 else own.paradigm
        if own.levels is None:
            yield Paragraph(f"{name} has no map. {own.problem}")
            continue
        found = _by_role(own.responses)
        yield Paragraph(
            f"In {name}, high gamma changed on {len(found)} of "
            f"{counted(len(own.responses), 'contact')}, over "
            f"{counted(len(own.levels.stimuli_s), 'trial')}. {_cautions(own, own.levels, prepared)}"
        )
        if found:
            yield _role_listing(name, own.responses)
            yield _draw_roles(name, own, prepared)
            yield _draw_raster(name, own.levels, found)
            yield _draw_trials(name, own.levels, found)
        if own.stimulation:
            yield _agreement(name, own.responses, own.stimulation)
    yield from _naming(prepared)
    if levels := next((own.levels for own in maps if own.levels), None):
        low_hz, high_hz = levels.band_hz
        yield Paragraph(
            f"Power from {low_hz:.0f} to {high_hz:.0f} Hz was set against each trial's own "
            "0.8 s before its stimulus. Windows of 0.1 to 0.8 s, locked to the stimulus and "
            "to the voice, were tested over trials, with Bonferroni's correction over the windows "
            "and a false discovery rate of 5% over the contacts. derived/map.tsv has the numbers."
        )


def _naming(prepared: Prepared) -> Iterator[Listing]:
    """Of the trials that asked for a picture's name."""
    answers: dict[str, list[Showing]] = {}
    for shown in prepared.trials:
        pictured = isinstance(shown.trial.cues[shown.trial.main], Image)
        if pictured and shown.trial.response == "aloud" and shown.speech.verdict in _ANSWERS:
            answers.setdefault(shown.speech.verdict, []).append(shown)
    rows = []
    for verdict, meaning in _ANSWERS.items():
        own = answers.get(verdict, [])
        delays_s = [t.speech.voice_onset_s - t.cue_s for t in own if t.speech.voice_onset_s]
        latency = (
            "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(delays_s, [0.5, 0.25, 0.75]))
            if delays_s
            else NONE
        )
        which = "" if verdict == "fine" else listed([short(t.trial.label) for t in own], 12)
        rows.append((meaning, str(len(own)), latency, which))
    if answers:
        columns = ("Answer", "Pictures", "Latency in s: median (quartiles)", "Which")
        caption = "A recogniser judged these, and is often wrong. Listen before you count errors."
        yield Listing("Naming", columns, rows, caption)


def _by_role(responses: Sequence[ContactResponse]) -> list[ContactResponse]:
    found = (response for response in responses if response.role != "none")
    return sorted(found, key=lambda own: (list(_ROLES).index(own.role), own.latency_s))


def _cautions(own: ContactMap, levels: Levels, prepared: Prepared) -> str:
    sentences = [note.text for note in levels.notes]
    if len(levels.stimuli_s) < FEWEST_VOICES:
        sentences.append("So few trials can show only a very large response.")
    if leak := prepared.leaks.get(own.stream):
        sentences.append(f"Sound leaks into {listed(leak.channels, 8)}, and can pass for a role.")
    return " ".join(sentences)


def _role_listing(name: str, responses: Sequence[ContactResponse]) -> Listing:
    rows = []
    for role, (_, meaning) in _ROLES.items():
        own = sorted((r for r in responses if r.role == role), key=lambda r: -abs(r.effect_db))
        named = [f"{short(r.channel)} ({r.effect_db:+.1f} dB)" for r in own if role != "none"]
        rows.append((role.capitalize(), meaning, str(len(own)), listed(named, 6)))
    why = Counter(response.remark for response in responses if response.remark)
    caption = " ".join(f"Mixed because {remark}: {count}." for remark, count in why.items())
    return Listing(f"Contacts in {name}", ("Role", "Meaning", "Count", "Strongest"), rows, caption)


def _draw_roles(name: str, own: ContactMap, prepared: Prepared) -> Picture:
    colours = {role: colour for role, (colour, _) in reversed(_ROLES.items())}
    channels = tuple(response.channel for response in own.responses)
    places = np.array([list(colours).index(response.role) for response in own.responses], float)
    roles = ElectrodeMap(f"Roles in {name}", own.stream, channels, places, "")
    return draw_maps(roles.title, [(roles, prepared.contacts.get(own.stream, ()))], colours)


def _draw_raster(name: str, levels: Levels, found: Sequence[ContactResponse]) -> Picture:
    rows = [levels.channels.index(response.channel) for response in found]
    views = {"stimulus": (levels.changes[:, rows], levels.times_s)}
    if np.isfinite(levels.delays_s).sum() >= FEWEST_VOICES:
        views["voice"] = levels.locked(levels.changes[:, rows], "voice")
    with warnings.catch_warnings(action="ignore"):  # no trial may reach a late time
        means_db = [decibels(np.nanmean(changes, axis=0)) for changes, _ in views.values()]
    limit_db = max(1.0, float(np.nanquantile(np.abs(np.hstack(means_db)), 0.99)))
    with canvas(WIDE_IN, 1.1 + 0.125 * max(6, min(len(rows), _MOST_NAMED))) as figure:
        widths = [len(times_s) for _, times_s in views.values()]
        grid = panels(figure, len(views), len(views), sharey=True, width_ratios=widths)
        for axes, (lock, (_, times_s)), mean_db in zip(grid, views.items(), means_db, strict=True):
            image = _show(axes, mean_db, times_s, limit_db, lock)
            for row in range(1, len(found)):
                if found[row].role != found[row - 1].role:
                    axes.axhline(row - 0.5, color=look.INK, lw=0.6)
        name_ticks(grid[0].yaxis, [f"{r.channel} · {r.role}" for r in found], _MOST_NAMED)
        figure.colorbar(image, ax=grid, label="High gamma (dB)", pad=0.015, aspect=20)
        caption = "The contacts that changed, by role and then by when they start."
        return picture(figure, f"Mean high gamma in {name}", caption)


def _draw_trials(name: str, levels: Levels, found: Sequence[ContactResponse]) -> Picture:
    strongest = {own.role: own for own in sorted(found, key=lambda own: abs(own.effect_db))}
    shown = [strongest[role] for role in _ROLES if role in strongest]
    order = np.argsort(levels.delays_s, kind="stable")
    voiced = bool(np.isfinite(levels.delays_s).any())
    with canvas(WIDE_IN if len(shown) > 1 else look.HALF_IN, 2.8) as figure:
        grid = panels(figure, len(shown), len(shown), sharey=True)
        for axes, response in zip(grid, shown, strict=True):
            changes = levels.changes[order, levels.channels.index(response.channel)]
            trials_db = decibels(uniform_filter1d(changes, 5))
            limit_db = float(np.quantile(np.abs(trials_db), 0.98))
            _show(axes, trials_db, levels.times_s, limit_db, "stimulus")
            axes.plot(
                levels.delays_s[order], range(len(order)), color=look.INK, lw=1.2, scalex=False
            )
            axes.set_title(f"{short(response.channel)}: {response.role} (±{limit_db:.0f} dB)")
        grid[0].set_ylabel("Trials, fastest answer first" if voiced else "Trials, as shown")
        caption = "The strongest contact of each role. Red is above the baseline." + voiced * (
            " The curve is the voice's onset: a response that bends with it follows the voice."
        )
        return picture(figure, f"Single trials in {name}", caption)


def _show(
    axes: Axes,
    rows_db: NDArray[np.float64],
    times_s: NDArray[np.float64],
    limit_db: float,
    lock: str,
) -> AxesImage:
    extent = (times_s[0] - STEP_S / 2, times_s[-1] + STEP_S / 2, len(rows_db) - 0.5, -0.5)
    axes.axvline(0, color=look.INK, lw=0.8, ls="--")
    axes.set_xlabel(f"From the {lock} (s)")
    return axes.imshow(rows_db, cmap="RdBu_r", vmin=-limit_db, vmax=limit_db, extent=extent)


def _agreement(
    name: str, responses: Sequence[ContactResponse], stimulation: Mapping[str, bool]
) -> Listing:
    cells: dict[tuple[bool | None, bool], list[str]] = {}
    for own in responses:
        rose = own.role != "none" and own.effect_db > 0
        cells.setdefault((stimulation.get(own.channel), rose), []).append(own.channel)
    rows, shares = [], []
    for positive, result, share in (
        (True, "Positive", "Sensitivity"),
        (False, "Negative", "Specificity"),
    ):
        agreeing, differing = (cells.get((positive, rose), []) for rose in (positive, not positive))
        if tested := len(agreeing) + len(differing):
            rows.append((result, str(tested), str(len(agreeing)), listed(differing, 12)))
            shares.append(f"{share}: {number(len(agreeing) / tested, 2)}.")
    columns = ("Stimulation", "Contacts", "The map agrees", "It differs on")
    caption = f"The map agrees where high gamma rose on just the positive ones. {' '.join(shares)}"
    return Listing(f"{name} against stimulation", columns, rows, caption)
