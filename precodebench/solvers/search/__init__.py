"""The machinery of local search: designs, starts, batches of lanes and the choice of user orders."""
