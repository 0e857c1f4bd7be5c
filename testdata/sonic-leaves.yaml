last-established: seconds-ago
