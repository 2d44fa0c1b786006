"""Runs a session: tells the stage and the recorder what to do, and logs what happened."""
