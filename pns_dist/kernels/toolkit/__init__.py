"""What every kernel is built from: the compiler and its cache, vectors, bit planes and random numbers."""
