"""One door to a problem's numbers, whichever way they are got."""
