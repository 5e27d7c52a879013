"""The run directory: the problem, checkpoints and Arrow tables. docs/run-directory.md gives the format."""
