"""The command line, the session engine, the stage, the recorder, the analysis and the report."""

__all__: list[str] = []
