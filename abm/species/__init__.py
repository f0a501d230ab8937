"""Life histories: each names the processes of one kind of plant, and how its stand starts."""
