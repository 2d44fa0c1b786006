"""`speechrig export`: brings the analysis up to date, and hands its findings to a writer."""
