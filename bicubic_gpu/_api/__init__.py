"""The public classes, and a call's way from them to an engine."""
