"""The store, its records, and their summary."""
