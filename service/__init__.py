"""The running product: storage, the calculator, the API, the pages and the command line."""
