"""What column generation is in either master: the loop, the chain of pricers, and stabilisation."""
