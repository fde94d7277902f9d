"""The terms that stand for the eddies that a grid does not resolve."""
