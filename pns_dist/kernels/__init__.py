"""The compiled searches, and the populations of replicas that they run on."""
