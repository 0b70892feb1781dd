"""Simulated data: the study of section 3.2, and the example arrays."""
