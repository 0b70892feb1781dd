"""The step that a quadratic model of the likelihood proposes."""

import numpy as np

from hstflow.model.arrays import Floats


def solve_box(
    curvature: Floats,
    gradient: Floats,
    lower: Floats,
    upper: Floats,
    counts: Floats | float = 0.0,
    origin: Floats | float = np.inf,
) -> Floats:
    """Maximise g'd - d'Hd/2 + sum(counts * log(origin + d)) within bounds.

    This is a primal-dual interior point method. Active set methods crawl when H is near singular,
    as it is with few genes and many times.
    """
    unit = 1 / np.sqrt(np.diag(curvature) + counts / origin**2)
    matrix = curvature * unit * unit[:, None] + 1e-9 * np.eye(len(unit))
    gradient, lower, upper, origin = gradient * unit, lower / unit, upper / unit, origin / unit
    margin = np.minimum((upper - lower) / 4, 0.3)
    sides = np.array([[1.0], [-1.0]])
    step = np.clip(0, lower + margin, upper - margin)
    slack = np.array([step - lower, upper - step])
    force = max(np.abs(gradient).mean(), 0.1) * margin / slack
    length = 0.5
    for _ in range(100):
        slope = gradient - matrix @ step + counts / (origin + step)
        gap = float((slack * force).sum())
        if max(gap, np.abs(slope + force[0] - force[1]).max()) < 1e-5 * (1 + abs(step @ gradient)):
            break
        push = max((1 - length) ** 2, 0.02) * gap / slack.size / slack
        stiffness = np.diag((force / slack).sum(axis=0) + counts / (origin + step) ** 2)
        move = np.linalg.solve(matrix + stiffness, slope + push[0] - push[1])
        more_slack = sides * move
        more_force = push - force - force / slack * more_slack
        length = 1 / max(1, (-more_slack / slack).max() / 0.99, (-more_force / force).max() / 0.99)
        step, slack = step + length * move, slack + length * more_slack
        force = force + length * more_force
    return np.clip(step, lower, upper) * unit
