"""The machinery for tables: bytes to lines, cells, headings, blocks and numbers."""
