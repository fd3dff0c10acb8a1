"""What `import quadrig` offers and the command line calls, one verb a file. None of them prints."""
