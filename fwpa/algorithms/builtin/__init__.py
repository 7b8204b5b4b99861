"""The built-in algorithms: their parameters, and how each starts its kernel."""
