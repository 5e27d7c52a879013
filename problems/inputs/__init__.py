"""Reads what users hand to a model (dicts, arrays, data frames, graphs, constraints, states) into `data`."""
