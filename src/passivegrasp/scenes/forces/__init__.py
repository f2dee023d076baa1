"""What acts on the joints of a scene, as MuJoCo computes it at rest."""
