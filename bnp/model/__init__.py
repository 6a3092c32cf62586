"""What both masters share as plain data: nodes, bounds, proofs, plugins and options."""
