"""Which cells exist and how they join; linear algebra on them; cutting them into blocks."""
