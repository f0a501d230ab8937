"""The vector code that finds most cells' areas without building a polygon."""
