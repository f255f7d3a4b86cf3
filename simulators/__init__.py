"""A frame and a specimen in software. Simulated data is not evidence about a metal."""
