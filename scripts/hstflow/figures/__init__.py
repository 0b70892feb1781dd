"""Figures, drawn with matplotlib and without pyplot's global state."""
