"""What the pages and the API share: authentication, request bodies, downloads, errors and parameters."""
