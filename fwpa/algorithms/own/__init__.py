"""The protocol for an algorithm of one's own, written in Python."""
