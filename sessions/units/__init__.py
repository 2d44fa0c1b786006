"""Units that came sorted: read from a sorter's files, and placed on the session's clock."""
