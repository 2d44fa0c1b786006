"""Which mains frequency a recording really has."""

from decoding.channels.survey import Survey

# Power over that of the neighbouring frequencies.
_CLEAR_HUM, _NO_HUM = 10.0, 2.0


def mains_hz(survey: Survey, stated_hz: float | None) -> float:
    """The stated frequency, unless there is none or the data plainly contradict it."""
    peaks = survey.mains_peaks()
    strongest_hz = max(peaks, key=peaks.__getitem__)
    if stated_hz is None:
        return strongest_hz
    is_wrong = peaks[strongest_hz] > _CLEAR_HUM and peaks.get(stated_hz, _NO_HUM) < _NO_HUM
    return strongest_hz if is_wrong else stated_hz
