"""The Dash app, its views and the command line."""
