"""The few views from which every page of the console is declared."""
