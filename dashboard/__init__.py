"""The Dash app and its views."""
