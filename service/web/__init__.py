"""The web page: static files that need no build step and no internet. Every figure on it comes from the API."""
