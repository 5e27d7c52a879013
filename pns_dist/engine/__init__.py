"""Blocks, ladders and the coordinator that drives them round by round."""
