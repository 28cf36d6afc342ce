"""A scenario drafted from a user's own files, for `init --tables` and the app's upload form."""
