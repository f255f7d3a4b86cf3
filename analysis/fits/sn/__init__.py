"""S-N curves: stress amplitude against life under one mean-stress condition, with runouts."""
