"""What the readers share: a file's bytes, its lines and cells, and how people spell numbers."""
