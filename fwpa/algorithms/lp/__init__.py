"""The LP relaxation: a bound, and a price for each resource."""
