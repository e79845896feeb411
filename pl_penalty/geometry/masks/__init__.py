"""Masks from the files that drawing programs and spreadsheets save."""
