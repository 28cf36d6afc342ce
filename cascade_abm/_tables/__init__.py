"""Tables as people save them: reading, checking, repairing and writing."""
