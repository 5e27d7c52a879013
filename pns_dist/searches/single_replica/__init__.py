"""Long anneals of one replica, for large sparse problems. Users see them as `deep`."""
