"""Signatures, half times and delays: from a study or its result to their tables."""
