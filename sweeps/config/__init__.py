"""From what users type to resolved scenarios: files and overrides, settings, grids."""
