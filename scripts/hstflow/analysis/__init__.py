"""The steps of an analysis, each a function from AnnData to AnnData or to a table."""
