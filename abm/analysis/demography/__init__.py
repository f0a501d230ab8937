"""From a repeated mapped census to matrices by size and neighbours (Miriti et al. 2001)."""
