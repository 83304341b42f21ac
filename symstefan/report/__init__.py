"""Results for people: the terminal, a page for a referee, and pictures."""
