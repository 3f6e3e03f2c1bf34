"""The explorer, a web page that needs no other file and no network, and the workbook."""
