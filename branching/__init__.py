"""The built-in Ryan-Foster rules. Use them by their registered names; import paths may change."""
