"""Users' files in, run folders and exports out."""
