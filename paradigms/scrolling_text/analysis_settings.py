"""The numbers of the analysis. The defaults are the paper's, unless a description says not."""

from typing import Self

from pydantic import Field, model_validator

from paradigms.settings import Settings


class AnalysisSettings(Settings):
    band_low_hz: float = Field(default=70.0, ge=20, description="The band-pass filter's low edge.")
    band_high_hz: float = Field(default=170.0, gt=0, description="Its high edge.")
    filter_order: int = Field(default=4, ge=1, le=8, description="Its Butterworth order.")
    notch_q: float = Field(default=35.0, ge=1, description="The quality of the mains notches.")
    epoch_s: float = Field(default=0.7, ge=0.05, le=5, description="The length of an epoch.")
    bin_s: float = Field(default=0.05, ge=0.005, description="Power is averaged over this long.")
    bin_step_s: float = Field(default=0.025, ge=0.005, description="From one bin to the next.")
    course_step_s: float = Field(default=0.01, ge=0.005, description="The same, in time courses.")
    silence_margin_s: float = Field(
        default=0.2, ge=0, description="How far a silent epoch stays from any speech (ours)."
    )
    guard_s: float = Field(
        default=0.5, ge=0, description="The least gap from a training epoch to a test one (ours)."
    )
    folds: int = Field(default=5, ge=2, description="Folds of the cross-validation.")
    screening_features: int = Field(default=50, ge=1, description="What mRMR keeps to screen.")
    screening_auc: float = Field(default=0.8, ge=0.5, le=1, description="Screening passes above.")
    contrast_features: int = Field(default=10, ge=1, description="What it keeps of an electrode.")
    activation_p: float = Field(
        default=0.01, gt=0, le=1, description="The activation index is 0 unless p is below this."
    )
    significance_p: float = Field(
        default=0.05, ge=0.01, lt=1, description="For electrodes, against shifted labels (ours)."
    )
    permutations: int = Field(default=199, ge=99, description="Shifts in the null (ours).")
    contrast_permutations: int = Field(
        default=99, ge=99, description="Shifts in the null of each contrast (ours)."
    )
    fewest_epochs: int = Field(
        default=8, ge=4, description="A class with fewer usable epochs is not decoded (ours)."
    )

    @model_validator(mode="after")
    def _ranges_run_upward(self) -> Self:
        if self.band_low_hz >= self.band_high_hz:
            raise ValueError("band_low_hz must be below band_high_hz")
        if self.bin_s > self.epoch_s:
            raise ValueError("bin_s must not be longer than epoch_s")
        return self
