"""What is known before anything is solved: each pass in brief, corrections, tiles and memory."""
