"""Each direction has a wire of its own."""
