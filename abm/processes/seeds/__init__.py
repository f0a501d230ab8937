"""What happens to seeds between their parent and a seedling.

`dispersal` and `wind` give the distances that they fly, `fall` moves a crop to the patches of the
plot, and `bank` has the seeds in the soil germinate or be lost.
"""
