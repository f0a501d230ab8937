"""A run on the page: how it was set up, the years that it can show, and the one on screen."""
