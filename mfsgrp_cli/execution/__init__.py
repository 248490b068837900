"""How work is done: workers, finished results, progress and output folders."""
