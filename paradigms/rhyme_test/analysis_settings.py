"""The numbers of the analysis. The defaults are the paper's, unless a description says not."""

from typing import Self

from pydantic import Field, model_validator

from paradigms.settings import Settings


class AnalysisSettings(Settings):
    window_start_s: float = Field(default=-0.3, description="An epoch's start, from phone onset.")
    window_end_s: float = Field(default=0.3, description="An epoch's end, from phone onset.")
    spectrum_s: float = Field(default=0.15, ge=0.02, description="The window of one spectrum.")
    spectrum_step_s: float = Field(default=0.05, ge=0.01, description="The length of a time bin.")
    baseline_start_s: float = Field(default=-2.0, description="From the word's onset.")
    baseline_end_s: float = Field(default=-1.0, description="From the word's onset.")
    low_bands_hz: tuple[tuple[float, float], ...] = Field(
        default=((7.0, 13.0), (15.0, 30.0)), description="The bands below high gamma."
    )
    gamma_band_hz: tuple[float, float] = Field(
        default=(65.0, 250.0), description="Split at the mains' second and third harmonics."
    )
    line_hole_hz: float = Field(
        default=5.0, ge=0, le=20, description="How far the bands stay from a harmonic of the mains."
    )
    electrode_p: float = Field(
        default=0.1, gt=0, le=1, description="Keeps electrodes with a feature below this ANOVA p."
    )
    onset_change_p: float = Field(
        default=0.1,
        gt=0,
        le=1,
        description="Keeps electrodes that change by word onset at this p (ours). 1 keeps all.",
    )
    features: int = Field(default=140, ge=1, description="How many features the ANOVA keeps.")
    shrinkage: float = Field(
        default=0.1, ge=0.001, le=1, description="Of the discriminant's covariance (ours)."
    )
    folds: int = Field(default=10, ge=2, description="Folds of the cross-validation.")
    fold_repeats: int = Field(default=5, ge=1, description="How often the folds are drawn anew.")
    permutations: int = Field(default=100, ge=99, description="Shuffles of the words in the null.")
    onset_jitters_s: tuple[float, ...] = Field(
        default=(0.025, 0.05, 0.1, 0.15, 0.2),
        description="The standard deviations of the error added to onsets, for the jitter curve.",
    )
    fewest_words: int = Field(
        default=3, ge=2, description="A phoneme that is in fewer words is not decoded (ours)."
    )

    @model_validator(mode="after")
    def _ranges_run_upward(self) -> Self:
        if self.window_start_s + self.spectrum_step_s > self.window_end_s:
            raise ValueError("window_end_s must be at least spectrum_step_s after window_start_s")
        if self.baseline_start_s + self.spectrum_s > self.baseline_end_s:
            raise ValueError("baseline_end_s must be at least spectrum_s after baseline_start_s")
        if not all(0 < low < high for low, high in (*self.low_bands_hz, self.gamma_band_hz)):
            raise ValueError("low_bands_hz and gamma_band_hz need [low, high], with 0 < low < high")
        if not all(0 < jitter_s <= 1 for jitter_s in self.onset_jitters_s):
            raise ValueError("each of onset_jitters_s must be above 0 and at most 1")
        return self
