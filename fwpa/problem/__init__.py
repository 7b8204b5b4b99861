"""Knapsack problems: their numbers, their files and the ways they change."""
