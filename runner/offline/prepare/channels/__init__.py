"""The channel step: bad electrodes, artefacts, references and leaks of sound."""
