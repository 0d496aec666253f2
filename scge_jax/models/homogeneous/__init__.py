"""The homogeneous-goods model of Isard and Azis (1998)."""
