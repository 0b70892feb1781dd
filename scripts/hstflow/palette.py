"""Up, down and flat have these colours in every figure and in the report."""

STATE_COLOURS = ("#D55E00", "#0072B2", "#767676")
# Groups take these in order, from the reference on. None is that of a state.
GROUP_COLOURS = (
    *("#222222", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288"),
    *("#999933", "#882255", "#44AA99", "#AA4499", "#8C510A", "#999999"),
)
