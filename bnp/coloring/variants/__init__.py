"""Questions other than colouring the vertices."""
