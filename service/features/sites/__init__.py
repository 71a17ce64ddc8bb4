"""Several sites in one installation, and the company's figures."""
