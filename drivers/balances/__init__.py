"""Balances, comparators and their weight handlers."""
