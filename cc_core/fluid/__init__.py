"""The fluid engine: delay differential equations for a window per class and a queue per link."""
