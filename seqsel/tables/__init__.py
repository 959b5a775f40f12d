"""From bytes or a frame to typed columns with roles."""
