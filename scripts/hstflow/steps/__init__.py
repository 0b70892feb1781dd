"""The steps, each from a study to a study or to a table."""
