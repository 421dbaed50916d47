"""The one reader of delimited text. Start at ``reading.open_table``."""
