"""The compiled forward-backward recursion over (mean level, state) on an even lattice."""
