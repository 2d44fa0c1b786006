"""The numbers of the analysis. The defaults are the paper's, unless a description says not."""

from typing import Self

from pydantic import Field, model_validator

from paradigms.settings import Settings


class AnalysisSettings(Settings):
    window_start_s: float = Field(default=0.5, description="An epoch's start, from the cue.")
    window_end_s: float = Field(default=2.5, description="An epoch's end, from the cue.")
    spectrum_s: float = Field(default=0.333, ge=0.1, description="The window of one spectrum.")
    spectrum_step_s: float = Field(default=0.05, ge=0.01, description="From spectrum to spectrum.")
    burg_order: int = Field(default=25, ge=2, le=50, description="The autoregressive order.")
    burg_rate_hz: float = Field(
        default=1200.0, ge=500, description="Faster recordings are resampled to this (ours)."
    )
    bands_hz: tuple[tuple[float, float], ...] = Field(
        default=((8.0, 12.0), (18.0, 26.0), (70.0, 170.0)),
        description="The bands whose mean amplitudes are features.",
    )
    line_hole_hz: float = Field(
        default=4.0, ge=0, description="Bins this near a harmonic of the mains are left out."
    )
    electrode_features: int = Field(
        default=10, ge=1, description="An electrode is chosen by this many best F values (ours)."
    )
    vowel_features: int = Field(default=40, ge=1, description="What mRMR keeps for vowels.")
    consonant_features: int = Field(default=35, ge=1, description="What mRMR keeps for consonants.")
    folds: int = Field(default=10, ge=2, description="The most folds of a cross-validation.")
    permutations: int = Field(default=199, ge=99, description="Shuffles in a null (ours).")
    published_permutations: int = Field(
        default=99, ge=99, description="Shuffles in the null of the best electrode (ours)."
    )
    map_labellings: int = Field(
        default=10_000, ge=100, description="Random labellings behind a map's z-scores."
    )
    overlap_z: float = Field(default=1.64, ge=0, description="Maps overlap above this z-score.")
    overlap_shuffles: int = Field(
        default=1_000_000, ge=99, description="Shuffles of the electrodes that test an overlap."
    )
    fewest_trials: int = Field(
        default=4, ge=3, description="A class with fewer usable trials is not decoded (ours)."
    )

    @model_validator(mode="after")
    def _ranges_run_upward(self) -> Self:
        if self.window_start_s + self.spectrum_s > self.window_end_s:
            raise ValueError("window_end_s must be at least spectrum_s after window_start_s")
        if not all(0 < low < high for low, high in self.bands_hz):
            raise ValueError("each of bands_hz must be [low, high], with 0 < low < high")
        return self
