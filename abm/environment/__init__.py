"""Rain, seasons and soil moisture."""
