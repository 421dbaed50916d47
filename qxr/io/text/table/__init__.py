"""The one reader of delimited text. ``reading`` is the way in."""
