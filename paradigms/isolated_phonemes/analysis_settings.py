"""The numbers of the analysis. The defaults are the paper's, unless a description says not."""

from typing import Literal, Self

from pydantic import Field, model_validator

from paradigms.settings import Settings


class AnalysisSettings(Settings):
    band_low_hz: float = Field(default=65.0, gt=0, description="The lowest Gabor wavelet.")
    band_high_hz: float = Field(default=125.0, gt=0, description="The highest Gabor wavelet.")
    wavelet_cycles: float = Field(
        default=4.0, ge=1, description="A wavelet's full width at half maximum, in wavelengths."
    )
    smoothing_s: float = Field(default=0.1, ge=0, description="The moving average of the power.")
    window_start_s: float = Field(default=-0.5, description="An epoch's start, from voice onset.")
    window_end_s: float = Field(default=0.5, description="An epoch's end, from voice onset.")
    rest_lock: Literal["matched", "middle"] = Field(
        default="matched",
        description="Where rest trials are cut: at delays matched to the spoken trials (ours), or "
        "at the middle of the cue (the paper's, which lets a response to the cue pass for speech).",
    )
    typical_delay_s: float = Field(
        default=0.8, ge=0, description="From cue to speech, where no voice was recorded (ours)."
    )
    screening_p: float = Field(
        default=0.05, gt=0, le=1, description="Keeps electrodes that differ from rest at this p."
    )
    permutations: int = Field(default=500, ge=99, description="Shuffles of the labels in the null.")
    svm_permutations: int = Field(default=120, ge=99, description="Shuffles in an SVM's null.")
    svm_cost: float = Field(default=1.0, gt=0, description="The SVM's penalty on errors (ours).")
    contribution_subsets: int = Field(
        default=5000, ge=100, description="Random subsets of electrodes for the contribution map."
    )
    fewest_trials: int = Field(
        default=4, ge=3, description="A class with fewer usable trials is not decoded (ours)."
    )

    @model_validator(mode="after")
    def _ranges_run_upward(self) -> Self:
        if self.band_low_hz >= self.band_high_hz:
            raise ValueError("band_low_hz must be below band_high_hz")
        if self.window_start_s >= self.window_end_s:
            raise ValueError("window_start_s must be before window_end_s")
        return self
