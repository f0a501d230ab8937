"""Maps of plants and plot boundaries, from tables and GIS files."""
