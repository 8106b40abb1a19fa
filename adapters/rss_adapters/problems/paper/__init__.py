"""The paper's experiments: five policies under random local search."""
