"""Graphs in compact storage, with the user's labels kept beside them."""
