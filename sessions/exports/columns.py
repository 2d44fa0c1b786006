"""What the columns mean that BIDS and NWB exports share."""

TRIAL_COLUMNS = {
    "trial": "The trial's name: block, trial, and a further number if it was shown again.",
    "block": "The block's place in the session, counted from 1.",
    "paradigm": "The paradigm that the block belongs to.",
    "response": "What was asked for: aloud, covert or rest.",
    "verdict": "What an automatic check made of the spoken response.",
    "left_out": "Why speechrig's analysis left the trial out, if it did.",
}
TRIGGER_CODE = "The code of the cue's pulse. It tells pulses apart, and says nothing of the cue."
SPEECH_TIMED_BY = {
    "automatic": "Found by software (voice detection, forced alignment), and checked by nobody.",
    "corrected": "Taken from a TextGrid that a person edited.",
}
CUE_TIMED_BY = {
    "photodiode": "The cue's edge on the photodiode.",
    "trigger": "The cue's trigger pulse, plus the display's lag if that was calibrated.",
    "fit": "From the pulses around the cue, whose own edge was lost.",
    "host-clock": "The computer's clock alone, which can be tens of milliseconds off.",
    "given": "As in the imported table of events.",
}
REASONS = {
    "gap": "Samples were lost.",
    "unsure-timing": "A gap or a clock jump lies somewhere in here.",
    "damaged": "The stored samples fail their checksum.",
    "pause": "The operator paused the cues.",
    "alarm": "A device or a process had failed.",
    "clinical-event": "The operator marked a clinical event.",
}


def spelled_out(levels: dict[str, str]) -> str:
    return " ".join(f"{level}: {meaning}" for level, meaning in levels.items())
