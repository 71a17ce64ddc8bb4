"""People: their accounts and roles, signing in, and single sign-on."""
