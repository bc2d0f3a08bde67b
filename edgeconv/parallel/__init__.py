"""The only code that touches MPI: collectives, agreement on errors, and launching."""
