"""How far a result can be trusted, and which regions it rests on. It sees only arrays."""
