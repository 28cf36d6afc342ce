"""When the shock is not known: the distribution of losses, and buffers set beforehand."""
