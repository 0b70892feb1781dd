"""Conda environments: choosing them, building them, and pinning their builds."""
