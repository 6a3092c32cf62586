"""Lower bounds that need no LP, and the claims that carry any bound to its proof."""
