from .distributions import draw_ages as draw_ages
from .distributions import draw_sizes as draw_sizes
from .maps.stand import draw_map as draw_map
from .maps.stand import draw_run_map as draw_run_map
from .series import draw_counts as draw_counts
