"""The files of test machines, as columns of numbers and what those columns mean."""
