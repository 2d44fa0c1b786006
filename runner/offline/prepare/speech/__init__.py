"""The speech step: from a session's microphone to each trial's voice, words and verdict."""
