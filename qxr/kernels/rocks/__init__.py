"""Rock properties, and the law by which rocks lose energy."""
