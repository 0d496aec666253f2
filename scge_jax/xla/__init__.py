"""All that is tied to a version of JAX or XLA. It changes speed, and never a result."""
