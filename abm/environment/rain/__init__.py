"""Each year's rain: generated, or taken from a record that is split into seasons."""
