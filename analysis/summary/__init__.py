"""What a sweep ran, what it showed and what not to trust, in a screenful."""
