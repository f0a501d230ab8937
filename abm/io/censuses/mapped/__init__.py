"""A repeated mapped census: a row for each living plant at each visit."""
