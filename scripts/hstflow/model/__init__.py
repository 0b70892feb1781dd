"""The hierarchical state space model. It knows arrays only: no files, R or plotting."""
