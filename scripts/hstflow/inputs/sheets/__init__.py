"""Sample sheets: samples, times and designs."""
