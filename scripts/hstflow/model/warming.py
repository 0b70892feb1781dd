"""Runs the compiled code once, so that its machine code is in the user's cache."""

import numpy as np

from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.lattice.engine import COARSE, Engine, workers
from hstflow.model.parameters import Observations, Parameters


def compile_model() -> None:
    """Runs the recursion on one gene, so that numba compiles it into its cache."""
    chain = Chain(2, 1)
    ones = np.ones((1, 2))
    parameters = Parameters(chain, np.full((1, 3), 1 / 3), Changes.normal(ones, ones))
    one_gene = Observations(ones, ones, np.ones(1), np.full(1, np.inf))
    with workers(1) as pool:
        engine = Engine(one_gene, chain, COARSE, pool)
        list(engine.scores(parameters, lambda *scores: None))
        engine.posterior(parameters)
