"""The methods that the paper compares its model with."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2

from hstflow.model.arrays import Floats, Ints
from hstflow.model.decoding import posterior
from hstflow.model.estimate import estimate
from hstflow.model.fitting import with_baseline
from hstflow.model.options import ModelOptions
from hstflow.model.parameters import Observations

FOLD_FILTER = 1.7
KMEANS_CLUSTERS = 10
KMEANS_STARTS = 10


def pairwise(data: Observations, options: ModelOptions, threads: int = 1) -> Floats:
    """Method III: each interval fitted and decoded alone, as a study of two times.

    Returns state probabilities (genes, intervals, states). `data` is as the whole course's fit has
    it. With a centred baseline, every later pair is centred on its own first time too.
    """
    probabilities = []
    for t in range(data.means.shape[1] - 1):
        means, factors = data.means[:, t : t + 2], data.factors[:, t : t + 2]
        pair = replace(data, means=means, factors=factors, own=None, silent=None)
        if t > 0:
            pair = with_baseline(pair, options.baseline)
        parameters = estimate(pair, replace(options, order=0), threads).parameters
        decoded = posterior(pair, parameters, "mmp", options.min_change, threads)
        probabilities.append(decoded.state_probabilities)
    return np.concatenate(probabilities, axis=1)


def fold_filter_kmeans(means: Floats, seed: int = 0) -> Ints:
    """The original analysis (Kaech et al. 2002): K-means of the genes that move 1.7-fold.

    Moves are from the first time. Clusters are numbered from 1 by size; filtered genes get 0.
    """
    ratios = means[:, 1:] - means[:, :1]
    kept = np.abs(ratios).max(axis=1) >= np.log2(FOLD_FILTER)
    clusters = np.zeros(len(means), dtype=np.int64)
    points = ratios[kept]
    if len(points) == 0:
        return clusters
    count = min(KMEANS_CLUSTERS, len(np.unique(points, axis=0)))
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        runs = [kmeans2(points, count, iter=50, minit="++", seed=rng) for _ in range(KMEANS_STARTS)]
    labels = min(runs, key=lambda run: ((points - run[0][run[1]]) ** 2).sum())[1]
    by_size = np.argsort(-np.bincount(labels, minlength=count), kind="stable")
    clusters[kept] = np.argsort(by_size)[labels] + 1
    return clusters
