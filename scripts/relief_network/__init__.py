"""Trains the network that estimates relief and cells. scripts/train-network runs it."""
