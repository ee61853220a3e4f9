"""Validation against MD, and verification against exact solutions."""
