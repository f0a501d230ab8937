"""Maps of a stand: the canvas and its legend, the canopies, and the layers drawn with them."""
