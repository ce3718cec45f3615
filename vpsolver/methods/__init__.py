"""The exact methods by name, and the routes that a solve or a relaxation takes through them."""
