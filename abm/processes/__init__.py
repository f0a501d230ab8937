"""The rules of life: growth, mortality and recruitment."""
