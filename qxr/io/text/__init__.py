"""Text files: one table reader, and a module or a folder for each kind of table."""
