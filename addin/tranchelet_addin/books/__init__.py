"""Books: named tables in, result tables out. The ribbon and the command line share everything here."""
