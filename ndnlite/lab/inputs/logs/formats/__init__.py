"""One reader for each format of log. Each turns a `Source` into `Section`s."""
