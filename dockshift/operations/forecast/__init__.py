"""`dockshift forecast`."""
