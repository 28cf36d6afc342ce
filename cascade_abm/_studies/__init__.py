"""The studies: a module or a folder for each question that users ask, with its result."""
