"""From a campaign to its runs, which rank 0 hands out and writes into the results file."""
