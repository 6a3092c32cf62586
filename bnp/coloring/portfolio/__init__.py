"""The methods that the engine `auto` runs side by side, each a generator of short steps."""
