"""Readers of users' files. Those that the Snakefile calls use the standard library only."""
