"""Models, file formats and generators. Imports nothing else of the project."""
