"""A problem as the kernels see it: plain arrays, and what a flip of one variable does to them."""
