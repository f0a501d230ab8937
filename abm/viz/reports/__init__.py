"""Reports as single HTML files: the page that all share, and the sections of a run's report."""
