"""What a search returns, and the exports of its plans."""
