"""Instance files: one reader a file, and `detect` to choose among them."""
