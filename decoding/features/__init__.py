"""From a signal and events to arrays of features. Nothing here sees a label."""
