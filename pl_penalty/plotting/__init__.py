"""Pictures and movies of a solution. Importing any module here imports matplotlib."""
