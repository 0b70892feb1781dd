"""The `hstflow` command: drafting a study, and showing a run in a few lines."""
