"""The trial and its cues, which `sessions` defines, passed on so that authors need one import."""

from sessions.trials import Blank, Feedback, Fixation, Image, ScrollingText, Sound, Text, Trial

__all__ = ["Blank", "Feedback", "Fixation", "Image", "ScrollingText", "Sound", "Text", "Trial"]
