"""One module for each subcommand of `fracepi`."""
