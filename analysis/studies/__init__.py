"""One module for each study in conf/study: its claims, their tolerances, and its figures."""
