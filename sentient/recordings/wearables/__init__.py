"""The formats in which wearables, phones and pens are recorded."""
