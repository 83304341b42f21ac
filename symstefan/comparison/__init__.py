"""Checking a solver: reading its tables, and measuring its errors and their order."""
