"""From a census to a species with fitted vital rates (Drees et al. 2023)."""
