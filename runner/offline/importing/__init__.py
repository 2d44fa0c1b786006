"""Sessions from the files of other systems: `import` and `attach`."""
