"""A reader for each file format, from a `Source` to a `Grid`. `detect` chooses among them."""
