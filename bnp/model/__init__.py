"""Plain data and the plugin contracts: formulations, columns, decisions, nodes and options."""
