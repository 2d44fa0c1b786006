"""Folds, nulls and scores."""
