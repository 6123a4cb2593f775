"""The safety assessment of a study: verdicts, FMEA, minimum equipment list, and DAL and rate allocation."""
