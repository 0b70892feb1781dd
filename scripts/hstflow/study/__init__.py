"""A study as AnnData: making, saving and loading it, and its tables."""
