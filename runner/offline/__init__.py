"""From a session folder on: importing, preparing, decoding, reporting and exporting."""
