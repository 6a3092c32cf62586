"""The built-in Ryan-Foster rules."""
