"""The blocks' widgets. Only a flowgraph with a window imports them."""
