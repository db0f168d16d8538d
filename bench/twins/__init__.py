"""PyTorch twins of the Go networks: their test oracle and their speed peer."""
