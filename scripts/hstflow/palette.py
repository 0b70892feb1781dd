"""Up, down and flat have these colours in every figure and in the report."""

STATE_COLOURS = ("#D55E00", "#0072B2", "#767676")
