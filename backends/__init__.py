"""Adapters for solvers."""
