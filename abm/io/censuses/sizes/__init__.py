"""A census of sizes and fates: a row for each plant over each year."""
