"""The formats of QUBOs, Ising models and graphs, which all hold one square matrix."""
