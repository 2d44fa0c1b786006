"""The live decoder, in a process of its own that the cues and the recording never wait for."""
