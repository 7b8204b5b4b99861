"""Tables and charts as files. Nothing here computes a result, and all given text stays text."""
