"""The results of the paper, computed again for docs/paper.md."""
