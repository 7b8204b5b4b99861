"""What lies between `fwpa.solve` and a run: one attempt, a steady plan, and why there is no selection."""
