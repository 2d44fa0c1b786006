from .order import balanced_order
from .paradigm import Paradigm
from .parts import Blank, Fixation, Image, ScrollingText, Sound, Text, Trial
from .settings import CuedSettings, Settings
from .task_data import TaskData
from .words import Word, WordList

__all__ = [
    "Blank",
    "CuedSettings",
    "Fixation",
    "Image",
    "Paradigm",
    "ScrollingText",
    "Settings",
    "Sound",
    "TaskData",
    "Text",
    "Trial",
    "Word",
    "WordList",
    "balanced_order",
]
