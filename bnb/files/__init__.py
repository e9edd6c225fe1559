"""What is read and stored: users' tables, instance files, checkpoints and exported models."""
