"""The tvent-pp command."""
