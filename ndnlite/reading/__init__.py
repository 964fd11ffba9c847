"""The one reader of users' files: encodings, tables and TOML."""
