"""Three questions beside the model's own: how a set of genes moves, when, and how much later."""
