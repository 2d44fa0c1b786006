"""Makes a session ready to decode: aligns, annotates, judges channels and excludes trials."""
