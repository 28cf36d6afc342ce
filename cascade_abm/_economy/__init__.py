"""What an economy is and what it is worth. It knows nothing of agents or files."""
