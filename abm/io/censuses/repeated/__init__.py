"""A site's repeated maps of every species and plot, and its rain between censuses."""
