"""One printer a language, each with a function `write`."""
