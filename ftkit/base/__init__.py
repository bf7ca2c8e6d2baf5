"""What every other folder needs: errors, limits, progress, threads, compilation and safe files."""
