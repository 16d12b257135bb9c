"""Simulated balances, comparators and their weight handlers."""
