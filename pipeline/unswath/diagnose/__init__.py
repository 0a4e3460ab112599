"""What a swath says about itself: which method suits it, and what resolution it supports."""
