"""Weather files, daily, monthly or yearly, as rain by season; and records of wind."""
