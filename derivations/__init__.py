"""One module or package a paper. Each makes a `Derivation` from the public API alone."""
