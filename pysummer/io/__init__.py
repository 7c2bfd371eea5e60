"""Reading tables and maps as users save them, and writing files whole or not at all."""
