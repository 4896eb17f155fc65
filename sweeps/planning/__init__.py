"""What a sweep will run, before anything runs."""
