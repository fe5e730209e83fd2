"""The style, labels and axes that figures share."""
