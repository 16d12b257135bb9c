"""A session: its events, and the journal that keeps them."""
