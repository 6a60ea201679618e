"""The page's state: a flat map of texts that is also the link."""
