"""Writes a session as iEEG-BIDS or NWB, in pieces, and without what could name the patient."""
