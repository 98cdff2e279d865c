"""The SMBus target, and the registers behind it."""
