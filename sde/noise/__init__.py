"""Noise: the standard normal draws that drive a simulation."""
