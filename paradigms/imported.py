"""From the rows of an events table, recorded without speechrig, to a paradigm's trials."""

from collections.abc import Mapping

import numpy as np

from paradigms import general
from paradigms.catalog import Found
from paradigms.plugin_calls import draw_trials, run_settings, settings_for
from paradigms.plugin_errors import blamed_on
from paradigms.words import Word
from sessions.errors import InputError
from sessions.trials import Image, Response, Sound, Text, Trial
from sessions.user_files.text import tidy

_RESPONSES: dict[str, Response] = {
    "overt": "aloud",
    "aloud": "aloud",
    "spoken": "aloud",
    "covert": "covert",
    "imagined": "covert",
    "rest": "rest",
}
_UNSTATED_DURATION_S = 1.0


class UnknownMode(InputError):
    """The fault lies in the row's `mode`, and not in its label."""


class TrialMaker:
    """`settings` is what the imported session's blocks store."""

    def __init__(self, found: Found, values: Mapping[str, object]) -> None:
        self.settings = settings_for(found, values)
        self.is_general = found.paradigm is general.paradigm
        """Its labels are the lab's own, so each is a class, in the spelling that it came in."""
        self._found = found
        self._rng = np.random.default_rng(0)
        self._declared: dict[str, Trial] = {}
        if found.paradigm.trial_for is None:
            for settings in run_settings(found, self.settings):
                for trial in draw_trials(found, settings, self._rng):
                    self._declared.setdefault(trial.label.lower(), trial)

    def trial(
        self, label: str, duration_s: float | None, columns: Mapping[str, str] | None = None
    ) -> Trial | None:
        """A trial of one cue, or None for a label that is not the task's, such as a marker.

        With no duration, or one of 0, the cue lasts as long as the paradigm's own. Of the other
        columns, `mode` says overt or covert.
        """
        label = tidy(label).strip()
        model = self._model(label) if label else None
        if model is None:
            return None
        response = model.response
        mode = (columns or {}).get("mode", "").strip().lower()
        if mode not in ("", "n/a") and response != "rest":
            if mode not in _RESPONSES and not self.is_general:
                raise UnknownMode(f"{mode!r} is not a mode. Use overt or covert.")
            response = _RESPONSES.get(mode, response)
        shown = model.cues[model.main]
        duration_s = duration_s if duration_s and duration_s > 0 else shown.duration_s
        text = shown.text if isinstance(shown, Text) else model.label
        # A sound is kept out of the patient's voice, and a picture's answers are counted.
        cue = (
            shown.model_copy(update={"duration_s": duration_s})
            if isinstance(shown, Sound | Image)
            else Text(text=text, duration_s=duration_s)
        )
        return model.model_copy(update={"cues": (cue,), "main": 0, "response": response})

    def _model(self, label: str) -> Trial | None:
        paradigm, lower = self._found.paradigm, label if self.is_general else label.lower()
        if paradigm.trial_for is None:
            cue = Text(text=label, duration_s=_UNSTATED_DURATION_S)
            unknown = Word(text=label).trial([cue])
            if lower == "rest":
                unknown = Trial(label=lower, cues=(cue,), response="rest")
            return self._declared.get(lower, unknown)
        with blamed_on(paradigm.name, f"failed on the label {label!r}", self._found.file):
            trial = paradigm.trial_for(lower, self.settings, self._rng)
            if not isinstance(trial, Trial | None):
                raise TypeError(f"`trial_for` returned {trial!r:.60}, not a Trial or None")
        return trial
