"""The figures that people read, as pure functions of the ledger's sums."""
