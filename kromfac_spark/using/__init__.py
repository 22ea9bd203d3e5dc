"""What a result can do after the fit. See docs/using.md."""
