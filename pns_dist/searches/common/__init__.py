"""What the searches share: their interface, their temperatures, and the tasks that advance replicas."""
