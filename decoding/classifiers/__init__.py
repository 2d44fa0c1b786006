"""Selectors and classifiers: scikit-learn estimators, and their fast forms for a whole null."""
