"""What a link is made of: a wire for each direction, or one channel that radios share."""
