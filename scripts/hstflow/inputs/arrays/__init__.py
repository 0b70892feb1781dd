"""CEL files, and the chips that they name."""
