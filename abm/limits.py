"""The largest inputs accepted. Anything past them is refused before memory is taken."""

MAX_YEARS = 100_000
MAX_PLOT_SIDE = 100_000.0  # m
MAX_PLANTS = 50_000_000
MAX_RADIUS = 100.0  # m
MAX_AGE = 1_000_000  # years
MAX_SEASON_RAIN = 30_000.0  # mm
MAX_INPUT_BYTES = 1024**3
MAX_SCENARIO_BYTES = 1024**2
MAX_EXTENDS_DEPTH = 16
