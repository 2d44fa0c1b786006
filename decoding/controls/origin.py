"""Tells speech production from the sight of the cue and the sound of the voice, by their timing.

Production differs between the classes before any sound, and keeps time with the voice. Seeing
keeps time with the cue. Hearing keeps time with the voice, and comes after it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from decoding.controls.check import Check
from decoding.controls.frames import CUE, FRAME_S, Frames, Values
from decoding.controls.information import (
    Information,
    common_enough,
    evidence,
    information,
    labellings_of,
    shared_response,
    t_value,
)

# Windows are frames from the voice's onset.
_WELL_BEFORE, _JUST_BEFORE = (-5, -1), (-1, 0)
_AFTER = ((0, 3), (2, 5), (4, 7), (6, 10), (0, 10))
_ONSET, _WHOLE = (-1, 2), (-4, 6)
_RISES = (8, 2)
"""Over how many frames before the voice production may build up."""
_CUE_WINDOW, _CUE_STEP = 3, 2
_PERCEPTION_ENDS = CUE + round(0.35 / FRAME_S)

CERTAIN_P, SHOWN_P, SUGGESTED_P = 0.005, 0.02, 0.05
_SHOWN_T, _SUGGESTED_T, _CERTAIN_T = 2.25, 1.65, 4.0
# An onset that is marked a little late lets this share of a later response in before the voice.
_STRAY_SHARES = {_WELL_BEFORE: 0.05, _JUST_BEFORE: 0.15}
# Production has reached at least this share of its strength when the voice starts.
_PRODUCTION_SHARE = 0.4


class Contrast:
    """When the classes of some spoken trials differ. Each test is made once, when first needed."""

    def __init__(self, frames: Frames, rng: np.random.Generator) -> None:
        self.frames, self.classes = frames, frames.trials.classes
        self.labellings = labellings_of(frames.trials, rng)

    @cached_property
    def before(self) -> dict[tuple[int, int], Information]:
        means = {span: _mean(self.frames, self.frames.particular, span) for span in _STRAY_SHARES}
        return {span: information([mean], self.labellings) for span, mean in means.items()}

    @cached_property
    def after(self) -> Information:
        """Whatever lasts as long as the voice differs between long and short sounds, and is out."""
        trials, values = self.frames.trials, self.frames.particular
        means = [_mean(self.frames, values, window) for window in _AFTER]
        return information(means, self.labellings, trials.lengths_s)

    @cached_property
    def early(self) -> Information:
        """Locked to the cue, for as long as the voice has not begun."""
        return information(self._early_means(), self.labellings)

    def _early_means(self) -> list[Values]:
        frames = self.frames
        silent = frames.particular * (frames.from_voice < 0)[..., None]
        return _sliding(silent, CUE, int(np.median(frames.voice)))

    @cached_property
    def p_value(self) -> float:
        """Whether the classes differ at any time."""
        frames, values = self.frames, self.frames.particular
        if frames.trials.heard.all():
            spans = (_WHOLE, _WELL_BEFORE, _ONSET, *_AFTER)
            means = [*(_mean(frames, values, span) for span in spans), *self._early_means()]
        else:
            means = [values[:, CUE:].mean(axis=1), *_sliding(values, CUE, values.shape[1])]
        return information(means, self.labellings).p_value

    def _course(self, found: Information) -> Values:
        return evidence(found.best, self.classes, self.frames.particular)

    def precedes(self, window: tuple[int, int]) -> bool:
        """Whether the classes differ in this window, by more than a later response's fringe."""
        found = self.before[window]
        if found.p_value > SHOWN_P:
            return False
        course = self._course(found)
        later = _strongest(self.frames, course, _AFTER).mean()
        return bool(_mean(self.frames, course, window).mean() > _STRAY_SHARES[window] * later)

    def awaits_the_voice(self, window: tuple[int, int]) -> bool:
        """At one time after the cue, do the trials about to be spoken show their class more?

        Only trials that are still silent are compared, and only within a class. Neither a response
        to the cue nor one to the voice can then give a difference.
        """
        ahead = -self.frames.from_voice
        silent = ahead > -window[1]

        def among_peers(values: Values) -> Values:
            used = silent[..., None]
            for own in self.classes == np.unique(self.classes)[:, None]:
                total = np.sum(values[own], axis=0, where=used[own])
                values[own] -= total / np.maximum(used[own].sum(axis=0), 1)
            values *= used
            return values

        nearness = among_peers(np.clip(1 - ahead[..., None] / _RISES, 0, 1, dtype=np.float32))
        residuals = among_peers(self.frames.changes.copy())
        # What rises in every class alike says nothing of which sound is coming.
        flat = nearness.reshape(-1, len(_RISES))
        rises = np.linalg.pinv(flat) @ residuals.reshape(len(flat), -1)
        for residual, near in zip(residuals, nearness, strict=True):
            residual -= near @ rises
        course = evidence(self.before[window].best, self.classes, residuals)
        # The steep flanks of a response to the cue make their frames noisy, so those count less.
        noise = np.sum(course**2, axis=0) / np.maximum(silent.sum(axis=0), 1)
        course /= np.maximum(noise, noise[:CUE].mean()) + 1e-12
        return any(t_value(own) > _SHOWN_T for own in np.einsum("ntr,nt->rn", nearness, course))

    def prefers_the_cue(self, found: Information, frames_used: NDArray[np.bool_]) -> bool:
        """Whether other trials predict a trial's course better from its cue than from its voice."""
        course, from_voice = self._course(found), self.frames.from_voice
        from_cue = from_voice + self.frames.voice[:, None]
        errors = [_misfit(course, clock, frames_used) for clock in (from_voice, from_cue)]
        return t_value(errors[0] - errors[1]) > _SUGGESTED_T

    def follows_the_cue(self) -> bool:
        if self.early.p_value > SUGGESTED_P:
            return False
        silent, course = self.frames.from_voice < 0, self._course(self.early)
        level = evidence(self.early.best, self.classes, self.early.best[:, None])[:, 0]
        faded = _falls_short(_mean(self.frames, course, (-2, 2)), level)
        return faded or self.prefers_the_cue(self.early, silent)

    def follows_the_voice(self) -> bool:
        return self.after.p_value <= SUGGESTED_P and _starts_late(
            self.frames, self._course(self.after)
        )

    def prepares_in_common(self) -> bool:
        """Whether the electrodes that tell the classes after the voice stir before it at all."""
        frames, members = self.frames, self.classes == np.unique(self.classes)[:, None]
        spread = np.var([self.after.best[own].mean(axis=0) for own in members], axis=0)
        telling = frames.responses[..., spread >= spread.max() / 2]
        return shared_response([_mean(frames, telling, (-3, 0))]) <= SUGGESTED_P

    def ends_with_perception(self) -> bool:
        """With no voice to go by: whether the classes differ just after the cue, and not later."""
        values = self.frames.particular
        first = information(_sliding(values, CUE, _PERCEPTION_ENDS - 1), self.labellings)
        if first.p_value > SUGGESTED_P:
            return False
        level = evidence(first.best, self.classes, first.best[:, None])[:, 0]
        later = self._course(first)[:, _PERCEPTION_ENDS : _PERCEPTION_ENDS + 4].mean(axis=1)
        rest = information(_sliding(values, _PERCEPTION_ENDS, values.shape[1]), self.labellings)
        return rest.p_value > SHOWN_P and _falls_short(later, level)


def origin_checks(contrast: Contrast, rng: np.random.Generator) -> Iterator[Check]:
    """The controls `cue` and `voice`, for trials that all have a voice."""
    frames, trials = contrast.frames, contrast.frames.trials
    contrasts = [contrast]
    # Words that differ in their vowel need not differ before their first consonant is heard.
    differ_later = not _tells(trials.first_sounds, contrast.classes)
    if differ_later and (enough := common_enough(trials.first_sounds)).any():
        contrasts.append(Contrast(frames.relabelled(trials.first_sounds)[enough], rng))
    leads = [(c, window) for c in contrasts for window in _STRAY_SHARES if c.precedes(window)]
    precedes = Check("voice", "passed", "The classes differ before any sound is made.")
    if any(own.awaits_the_voice(window) for own, window in leads):
        yield Check("cue", "passed", "The classes differ more as the voice draws near.")
        yield precedes
        return

    late = contrast.follows_the_voice() and not (differ_later and contrast.prepares_in_common())
    everywhere = np.ones_like(frames.from_voice, dtype=bool)
    cued_late = contrast.after.p_value <= SUGGESTED_P and contrast.prefers_the_cue(
        contrast.after, everywhere
    )
    # What differs once the voice has begun, and is not known to lag it, may still be production.
    open_to_doubt = contrast.after.p_value <= SHOWN_P and not (late or cued_late)
    cued = cued_late or (contrast.follows_the_cue() and not open_to_doubt)
    if cued:
        yield Check(
            "cue", "failed", "The difference between the classes keeps time with the cue, and "
            "nothing before the voice keeps time with the voice.",
        )  # fmt: skip
    else:
        yield Check(
            "cue", "cannot-tell", "The effect is too weak, or the responses came too evenly, to "
            "show which of the two it keeps time with.",
        )  # fmt: skip
    # Against a response that plainly starts late, it takes more than one lucky window.
    if not cued and any(not late or own.before[w].p_value <= CERTAIN_P for own, w in leads):
        yield precedes
    elif late and not cued_late:
        yield Check(
            "voice",
            "failed",
            "The classes differ after the voice begins, but hardly at all before.",
        )
    elif cued:
        yield Check("voice", "cannot-tell", "The response to the cue hides what else there may be.")
    else:
        yield response_check(frames, can_pass=False)


def response_check(frames: Frames, can_pass: bool) -> Check:
    """The control `voice`, from the response that all spoken trials share."""
    one_class = np.zeros(len(frames.trials), np.intp)
    before = _mean(frames, frames.responses, (-3, 0))
    after = _mean(frames, frames.responses, _AFTER[-1])
    course = evidence(after, one_class, frames.responses)
    lead, later = _mean(frames, course, (-3, 0)), _strongest(frames, course, _AFTER)
    leads = shared_response([before]) <= SHOWN_P
    if not leads and t_value(later) > _CERTAIN_T and _starts_late(frames, course):
        return Check(
            "voice", "failed", "The electrodes respond once the voice has begun, and none before."
        )
    if can_pass and t_value(lead - _STRAY_SHARES[_JUST_BEFORE] * later) > _SHOWN_T:
        return Check("voice", "passed", "The response to speaking begins before any sound is made.")
    return Check("voice", "cannot-tell", "The effect is too weak to show when it begins.")


def responds(frames: Frames) -> bool:
    """Whether the spoken trials share a response."""
    means = [_mean(frames, frames.responses, span) for span in (_WHOLE, *_AFTER[:3], (-12, 10))]
    return shared_response(means) <= SUGGESTED_P


def _starts_late(frames: Frames, course: Values) -> bool:
    return _falls_short(_mean(frames, course, (-1, 1)), _strongest(frames, course, _AFTER))


def _falls_short(values: Values, reference: Values) -> bool:
    return t_value(_PRODUCTION_SHARE * reference - values) > _SUGGESTED_T


def _mean(frames: Frames, course: Values, window: tuple[int, int]) -> Values:
    return np.asarray(frames.around_voice(course, *window).mean(axis=1))


def _sliding(values: Values, start: int, stop: int) -> list[Values]:
    firsts = range(start, max(stop - _CUE_STEP, start + 1), _CUE_STEP)
    return [values[:, first : first + _CUE_WINDOW].mean(axis=1) for first in firsts]


def _strongest(frames: Frames, course: Values, windows: tuple[tuple[int, int], ...]) -> Values:
    return max((_mean(frames, course, window) for window in windows), key=lambda own: own.mean())


def _misfit(
    course: Values, clock: NDArray[np.intp], used: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Each trial's squared distance from the mean of the others at the same ticks of a clock."""
    ticks = clock - clock.min()
    sums, counts = (np.bincount(ticks.ravel(), own.ravel()) for own in (course * used, used))
    # A tick that few trials reach is pulled towards 0, or its noise would count against the clock.
    others = (sums[ticks] - course) / (counts[ticks] + 2)
    return np.asarray(np.sum((course - others) ** 2 * used, axis=1))


def _tells(names: NDArray[np.str_], classes: NDArray[np.intp]) -> bool:
    """Whether a trial's name nearly always gives its class away."""
    hits = sum(np.bincount(classes[names == name]).max() for name in np.unique(names))
    return bool(hits >= 0.8 * len(classes))
