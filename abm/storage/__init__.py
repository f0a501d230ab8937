"""Our own files: a run's results, its folder and checkpoint, and layers for GIS."""
