"""The origin gateway, which answers Interests from a web server."""
