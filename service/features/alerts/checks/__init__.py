"""One module for each kind of rule. Each has a function from a `Case` to a `Verdict`."""
