"""Measures a rig's delays, and keeps them for its sessions."""
