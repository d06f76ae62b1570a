"""The reader of SVG files."""
