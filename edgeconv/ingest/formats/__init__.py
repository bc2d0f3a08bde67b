"""One module per format. Each has `describe(head, options)`, which returns a `Shard` that can read itself."""
