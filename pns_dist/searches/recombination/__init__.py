"""Genetic renormalisation: children are made by solving what their parents disagree on."""
