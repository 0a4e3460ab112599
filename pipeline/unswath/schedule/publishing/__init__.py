"""What a job shows beside its products: a picture of each, and a STAC catalogue."""
