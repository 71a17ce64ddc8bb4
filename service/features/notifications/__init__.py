"""Channels such as email and Teams, and the queue of messages to them."""
