"""Ranks, tiles and the messages between them."""
