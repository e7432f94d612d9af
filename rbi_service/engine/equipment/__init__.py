"""The interface that every kind of equipment implements, and the history handling that several kinds share."""
