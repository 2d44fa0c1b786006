"""The numbers of the analysis. The defaults are the paper's, unless a description says not."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from paradigms.settings import Settings

_Widths = tuple[Annotated[float, Field(ge=0.001)], ...]


class AnalysisSettings(Settings):
    spike_highpass_hz: float = Field(
        default=250.0, ge=50, le=2000, description="The high-pass before spike detection."
    )
    spike_threshold: float = Field(
        default=4.0, ge=2, description="A spike's least depth, in deviations of the background."
    )
    most_units: int = Field(
        default=5, ge=1, le=20, description="The most units on one needle (ours)."
    )
    refractory_s: float = Field(
        default=0.002, gt=0.001, description="A shorter interval counts as a violation (ours)."
    )
    baseline_s: float = Field(
        default=0.5, gt=0, le=5, description="The time before the cue that spectra are scored by."
    )
    spectrum_window_s: float = Field(
        default=0.25, ge=0.05, le=0.5, description="The Hamming window of the spectra."
    )
    bands_hz: tuple[tuple[float, float], ...] = Field(
        default=((2, 4), (4, 8), (8, 12), (14, 30), (30, 80), (80, 160), (160, 240)),
        min_length=1,
        description="The bands of LFP and ECoG power.",
    )
    window_end_s: float = Field(
        default=0.6, gt=0, le=5, description="Features are taken from the cue to this time."
    )
    spike_bins_s: _Widths = Field(
        default=(0.0125, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2),
        min_length=1,
        description="The widths of the bins in which spikes are counted.",
    )
    power_bins_s: _Widths = Field(
        default=(0.05, 0.1, 0.15, 0.2),
        min_length=1,
        description="The widths of the bins in which band power is averaged.",
    )
    least_f: float = Field(default=2.5, ge=0, description="Keeps features whose F is above this.")
    most_features: int = Field(default=100, ge=1, le=500, description="Keeps no more than these.")
    permutations: int = Field(
        default=99, ge=99, description="Shuffles of the labels in each null (ours)."
    )
    fewest_trials: int = Field(
        default=3, ge=3, description="A vowel with fewer usable trials is not decoded (ours)."
    )

    @model_validator(mode="after")
    def _windows_fit(self) -> Self:
        if any(not 0 < low <= high - 2 for low, high in self.bands_hz):
            raise ValueError("each of bands_hz must start above 0 and be at least 2 Hz wide")
        if self.baseline_s < 1.5 * self.spectrum_window_s:
            raise ValueError("baseline_s must be at least 1.5 times spectrum_window_s")
        if max(self.spike_bins_s + self.power_bins_s) > self.window_end_s:
            raise ValueError("no width in spike_bins_s or power_bins_s may exceed window_end_s")
        if min(self.power_bins_s) < self.spectrum_window_s / 10:
            raise ValueError("power_bins_s must be at least a tenth of spectrum_window_s")
        return self
