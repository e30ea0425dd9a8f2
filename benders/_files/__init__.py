"""The formats that are read and written: see docs/formats.md."""
