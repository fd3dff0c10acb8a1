"""What `import quadrig` offers and the command line calls, one verb a file. None of them prints.

Only what `quadrig.__all__` names is public, and only under that name.
"""
