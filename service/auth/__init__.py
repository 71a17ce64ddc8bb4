"""Who is calling and what they may do: API keys, people, sessions, roles and scopes. Also the encryption of secrets."""
