"""`tv.load`. It can return any result, so it sits above all of them."""
