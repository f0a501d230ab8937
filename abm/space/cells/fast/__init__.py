"""The vector code that finds most cells' areas without building a polygon.

README.md, in this folder, explains the method and the words that the code uses.
"""
