from .offline.decode.loading import load_task

__all__ = ["load_task"]
