"""The run loop, and what it asks of an algorithm."""
