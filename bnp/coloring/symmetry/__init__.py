"""A graph's automorphisms, and the colourings and lower bounds that they lead to."""
