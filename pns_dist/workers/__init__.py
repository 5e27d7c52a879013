"""Tasks, and the threads that run them. `actors` does the same job on Ray."""
