"""`speechrig devices`: what is connected, and a rig file to start from."""
