"""What the plants live in: rain, the soil's water, zones of the plot, and droughts.

Nothing here depends on the plants, so two scenarios with one seed and climate see the same rain.
"""
