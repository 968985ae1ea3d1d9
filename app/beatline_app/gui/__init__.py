"""The window: its document, commands, docks and dialogs."""
