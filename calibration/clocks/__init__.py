"""Puts each stream on the host's clock.

`stream_clock` leads. It reads what the stream says of itself (`delivery`), finds its gaps, restarts
and jumps (`breaks`), and fits a line between them (`clock_fit`). `ties` then refines the other
streams against the reference.
"""
