"""What happens to seeds: dispersal, their fall to the ground, and the seed bank."""
