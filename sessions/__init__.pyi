from .errors import InputError
from .session import Session, open_session
from .stream import Stream

__all__ = ["InputError", "Session", "Stream", "open_session"]
