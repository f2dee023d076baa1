"""Where a scene's contacts come from: MuJoCo's collision pass, or the true surfaces."""
