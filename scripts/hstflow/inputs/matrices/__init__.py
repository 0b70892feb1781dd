"""Expression matrices, and their scale."""
