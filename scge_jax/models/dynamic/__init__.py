"""The applied model, year after year."""
