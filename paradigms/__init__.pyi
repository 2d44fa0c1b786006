from . import general_analysis
from .language import LanguageSettings
from .order import balanced_order
from .paradigm import GroupAnalysis, Paradigm
from .parts import Blank, Feedback, Fixation, Image, ScrollingText, Sound, Text, Trial
from .settings import CuedSettings, Settings
from .task_data import RecordedTrial, SpokenPhone, SpokenWord, TaskData, is_clear
from .words import Word, WordList

__all__ = [
    "Blank",
    "CuedSettings",
    "Feedback",
    "Fixation",
    "GroupAnalysis",
    "Image",
    "LanguageSettings",
    "Paradigm",
    "RecordedTrial",
    "ScrollingText",
    "Settings",
    "Sound",
    "SpokenPhone",
    "SpokenWord",
    "TaskData",
    "Text",
    "Trial",
    "Word",
    "WordList",
    "balanced_order",
    "general_analysis",
    "is_clear",
]
