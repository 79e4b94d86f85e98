"""The page's sections. Each turns a story into blocks."""
