"""Clock fits, pulse matching, latency measurement and preflight checks."""

__all__: list[str] = []
