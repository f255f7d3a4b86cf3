"""Instruments that speak their wire protocols, in front of the simulated frame. They share no code with a driver."""
