from .errors import InputError
from .public import Session, Stream, open_session

__all__ = ["InputError", "Session", "Stream", "open_session"]
