"""The page that steps a model, in a browser or a notebook."""
