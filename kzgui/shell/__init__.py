"""The window around the workspaces: menus, commands, dialogs and the start page."""
