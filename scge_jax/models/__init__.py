"""The models, and the functional forms that they share. No input or output."""
