"""Checking, applying, showing and editing the plant file."""
