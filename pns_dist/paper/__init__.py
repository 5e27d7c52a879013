"""The experiments of Chen, Rosenthal, Dote, Tamura and Sheikholeslami (arXiv:2205.02083), Figures 2 to 8."""
