"""Annotation files, gene sets and the ontology."""
