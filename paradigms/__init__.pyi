from . import general_analysis
from .language import LanguageSettings
from .materials.items import Item, ItemList, everyday_objects, matched_noise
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
    "Item",
    "ItemList",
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
    "everyday_objects",
    "general_analysis",
    "is_clear",
    "matched_noise",
]
