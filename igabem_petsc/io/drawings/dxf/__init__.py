"""The reader of DXF files."""
