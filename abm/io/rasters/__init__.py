"""Rasters of elevation and soil, from GeoTIFF, ESRI ASCII and NetCDF files.

`opening` shows a file to GDAL, `placing` finds the plot in it, and `sampling` gives a value to each
of the plot's cells. `reader` does so for every raster of a scenario, and checks the values.
"""
