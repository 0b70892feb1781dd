"""Readers of users' files. Those that the Snakefile calls need no numerical package."""
